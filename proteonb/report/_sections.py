"""The standard report, section by section."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from proteonb import io, pl
from proteonb._core.checks import check_dataset
from proteonb._core.files import PathLike
from proteonb._core.messages import counted
from proteonb.analysis import Result
from proteonb.analysis._result import baits_in, hit_rule, with_hit_rule
from proteonb.analysis._running import result_of_table
from proteonb.dataset import Dataset
from proteonb.errors import ReportError
from proteonb.io._write import write_workbook
from proteonb.pl._chart import Chart
from proteonb.pl._names import capitalized
from proteonb.pl._results import ma_figure
from proteonb.pl._sets import overlap
from proteonb.pl._volcano import volcano_figure
from proteonb.report import _design_sections, _gene_sets, _quality
from proteonb.report._findings import heading, outcome
from proteonb.report._methods_text import paragraph, plan_sentences
from proteonb.report._opening import opening, samples_of
from proteonb.report._protein_table import ProteinTable, protein_table
from proteonb.report._source import Letterhead, checksums, versions
from proteonb.report._subject import ContrastRows, Subject
from proteonb.report._tables import history_table, strongest_hits
from proteonb.report._text import Text, box, element, facts, folded, grid, section
from proteonb.report._workbook import workbook_sheets
from proteonb.tl._hits import OWN_FDR, check_table
from proteonb.tl._leading_sets import as_sets, with_own_sets

if TYPE_CHECKING:
    from proteonb.assess import Ranking

Part = Text | Chart | ProteinTable
_MOST_COMPARISONS, _HEAT_MAP_ROWS = 12, 50
_POINTS = 3000  # Besides the hits, which are all drawn.


class Sections:
    """The standard report's sections, for a notebook to display in any order.

    Each method but `opening` and `write` gives a list of texts and charts for ``display(*...)``. The list is
    empty where the section does not apply.

    Parameters
    ----------
    source
        The result of `proteonb.analyze`, or a processed Dataset.
    table, raw, ranking, code
        With a Dataset: its result table, the data before any filter, the ranking that chose its workflow, and
        the Python that repeats it. A result has its own, though `code` replaces a result's.
    fdr
        The false discovery rate to accept; by default a result's own.
    gene_sets
        As in `proteonb.tl.enrichment`. They get its rank test, which allows for their members' correlation.
    title, facility, logo
        The heading, and the name and picture of who made the report.
    inputs
        The files that were read, whose checksums are shown.
    labels
        Genes or ids to name in the volcanoes, besides the strongest hits.

    Examples
    --------
    >>> import proteonb as pn
    >>> result = pn.analyze(pn.datasets.simulate(n_proteins=200).dataset)
    >>> "No value was imputed" in pn.report.Sections(result).methods()[1].plain
    True
    """

    def __init__(
        self,
        source: Result | Dataset,
        table: pd.DataFrame | None = None,
        *,
        raw: Dataset | None = None,
        ranking: Ranking | None = None,
        code: str = "",
        fdr: float = OWN_FDR,
        gene_sets: Mapping[str, Iterable[str]] | PathLike | None = None,
        title: str | None = None,
        facility: str | None = None,
        logo: PathLike | None = None,
        inputs: Sequence[PathLike] = (),
        labels: Sequence[str] = (),
    ) -> None:
        if isinstance(source, Result):
            if not (table is None and raw is None and ranking is None):
                raise ReportError("A result has its own table, raw data and ranking. Leave those out.")
            result = source
        else:
            check_dataset(source)
            if table is not None:
                check_table(table, ("log2fc", "p_value", "fdr", "contrast"))
            result = result_of_table(source, table, raw, ranking)
        result = with_hit_rule(result, hit_rule(result).at(fdr))
        self._subject, self._result = Subject(result), result
        self._letterhead = Letterhead(title, facility, logo)
        self._code, self._sets, self._labels, self._inputs = code or result.code, gene_sets, labels, inputs

    def opening(self) -> Text:
        """Give the first screen: the comparisons, the counts in both tiers, the warnings and the design."""
        return opening(self._subject, self._letterhead)

    def comparisons(self) -> list[Part]:
        """Give each comparison's outcome, charts and strongest hits."""
        every = self._subject.comparisons
        if not every:
            return []
        rest = f"{_MOST_COMPARISONS} of the {len(every)} are drawn here. The table and the files have all."
        parts: list[Part] = [section("Comparisons", rest if len(every) > _MOST_COMPARISONS else "")]
        # Where there are too many to draw, an interaction still is.
        drawn = [*self._subject.of_table[: _MOST_COMPARISONS - 1], *self._subject.by_interest]
        drawn = list(dict.fromkeys(drawn))[:_MOST_COMPARISONS]
        for each in filter(drawn.__contains__, every):
            parts += self._comparison(each)
        return parts

    def _comparison(self, comparison: ContrastRows) -> list[Part]:
        rows, rule = comparison.rows, comparison.rule
        listed = rows[comparison.bait.sign * rows["log2fc"] > 0] if comparison.bait else rows
        text = f"{comparison.sentence} {outcome(self._subject, comparison)}".strip()
        parts = [box("comparison", section(comparison.label, text, level=3))]
        if comparison.n_tested:
            parts += [
                volcano_figure(
                    rows, **rule.for_charts, labels=12, label=self._labels, limit=_POINTS, size=(700, 320)
                ).chart()
            ]
        if comparison not in self._subject.of_table:  # Its checks would repeat those of the table's.
            return [*parts, strongest_hits(listed, rule, file=self._file_of(comparison.label))]
        if not self._subject.is_ratios:  # Ratios have no abundance to draw the changes against.
            parts.append(ma_figure(rows, **rule.for_charts, limit=_POINTS).chart())
        if comparison.n_tested:
            parts.append(pl.p_values(rows))
        return [*parts, strongest_hits(listed, rule, file=self._file_of(comparison.label))]

    def _file_of(self, label: str) -> str:
        return "differential.csv" if (self._result.table["contrast"] == label).any() else "answers.csv"

    def table(self) -> list[Part]:
        """Give the searchable table of every protein, which only the report's page can show."""
        noun = self._subject.ds.noun
        text = f"Search or sort, and click a row or a point of a volcano to see that {noun}'s values."
        text += self._unadjusted
        return [
            box("screen-only", section(f"All {noun}s", text)),
            protein_table(self._subject, self._all_sets),
        ]

    @property
    def _unadjusted(self) -> str:
        """Warn that a chart of values can disagree with a site's adjusted change."""
        if "adjusted" not in self._result.table:
            return ""
        return " The values are the sites' own, before the adjustment for their proteins."

    def heat_map(self) -> list[Part]:
        """Give the heat map of the strongest hits and, with three or more conditions, their patterns."""
        ds = self._subject.shown
        in_turn = zip_longest(*(each.hits.index for each in self._subject.comparisons))
        ids = list(dict.fromkeys(name for names in in_turn for name in names if name is not None))
        if len(ids) < 2:
            return []
        shown = (
            f"The {_HEAT_MAP_ROWS} strongest of {len(ids):,} hits"
            if len(ids) > _HEAT_MAP_ROWS
            else "All hits"
        )
        is_centred = not self._subject.is_ratios
        text = (
            f"{shown}{', each relative to its own mean' if is_centred else ''}. They were chosen because "
            f"they differ, so the pattern illustrates the result and does not confirm it.{self._unadjusted}"
        )
        chart = pl.heatmap(
            ds,
            ids[:_HEAT_MAP_ROWS],
            layer=ds.layer_before("imputed"),
            cluster_samples=False,
            annotate=self._subject.strip_columns,
            center=is_centred,
        )
        return [section("Heat map", text), chart, *_design_sections.patterns(self._subject)]

    def overlap(self) -> list[Part]:
        """Give the overlap of the comparisons' hits."""
        sets = {each.label: list(each.hits.index) for each in self._subject.of_table if len(each.hits)}
        if len(sets) < 2:
            return []
        text = (
            f"A {self._subject.ds.noun} that is a hit in one comparison only may just have missed the "
            "threshold in another. Comparisons that share a group also share its chance deviations."
        )
        if len(baits_in(self._result)) > 1 and len(self._result.partners):
            return [section("Overlap", text), pl.partners(self._result)]
        draw = overlap if len(sets) <= 3 else pl.upset
        return [section("Overlap", text), draw(sets, title="Hits of the comparisons, in either direction")]

    @cached_property
    def _enrichment(self) -> pd.DataFrame | None:
        if self._sets is None or self._result.table["p_value"].isna().all():
            return None
        return self._result.enrichment(self._sets)

    @cached_property
    def _all_sets(self) -> pd.DataFrame:
        if self._enrichment is None:
            return self._result.sets
        name = Path(self._sets).name if isinstance(self._sets, str | Path) else "your sets"
        return with_own_sets(self._result.sets, as_sets(self._enrichment, name))

    def gene_sets(self) -> list[Part]:
        """Give the leading pathways, complexes, kinases and other sets of each comparison."""
        about = _gene_sets.credit_and_matching(self._result)
        if self._sets is None and not about:
            return []
        if (sets := self._all_sets).empty:
            reason = ", because there are no p-values" if self._result.table["p_value"].isna().all() else ""
            return [section("Gene sets", f"No gene set could be tested{reason}. {about}".strip())]
        text = (
            f"Do a set's members lean up or down among all tested {self._subject.ds.noun}s? The test "
            "allows for members that rise and fall together. Sets that overlap are shown by the strongest "
            f"of them, and results.xlsx has every set. {about}"
        )
        shown = _gene_sets.charts_and_tables(
            self._subject.ds, sets, self._subject.rule.fdr, _MOST_COMPARISONS
        )
        return [section("Gene sets", text.strip()), *shown]

    def samples(self) -> list[Part]:
        """Give the samples' depth, CVs, principal components and correlations, and their list."""
        return list(_quality.samples(self._subject))

    def processing(self) -> list[Part]:
        """Give the missing values, and the distributions before and after the normalization."""
        return [*_quality.missing_values(self._subject), *_quality.distributions(self._subject)]

    def ranking(self) -> list[Part]:
        """Give the ranking of workflows, if there is one."""
        if (ranking := self._result.ranking) is None:
            return []
        charts = pl.assess.leaderboard(ranking), pl.assess.step_effects(ranking), pl.assess.criteria(ranking)
        text = ranking.reason
        if not self._follows_ranking:
            text += " This report does not use the ranking's choice."
        return [section("Choice of workflow", text), *charts]

    @property
    def _follows_ranking(self) -> bool:
        return self._result.ranking is not None and self._result.ranking.best == self._result.workflow

    def plan(self) -> list[Part]:
        """Give every check, and an analysis's decisions with their reasons."""
        subject = self._subject
        parts: list[Part] = []
        if subject.result.checks:
            statuses = {"ok": "passed", "note": "note", "warning": "WARNING"}
            rows = [
                (capitalized(each.name), statuses[each.status], each.message)
                for each in subject.result.checks
            ]
            parts.append(section("Checks") + box("wordy", grid(("Check", "Outcome", "Finding"), rows)))
            parts += [
                samples_of(each) for each in subject.result.checks if each.details and each.status == "note"
            ]
        if subject.result.plan:
            rows = [(capitalized(each.name), each.choice, each.reason) for each in subject.result.plan]
            decisions = box("wordy", grid(("Decision", "Choice", "Reason"), rows))
            parts.append(section("Plan") + decisions + _design_sections.alternatives(subject))
        return parts

    def methods(self) -> list[Part]:
        """Give the methods paragraph, the log of the steps, and the code."""
        parts: list[Part] = [section("Methods"), self._paragraph]
        parts.append(folded("Every step in detail", history_table(self._subject.ds)))
        if self._code:
            parts.append(folded("The Python that repeats this analysis", element("pre", self._code)))
        return parts

    @cached_property
    def _paragraph(self) -> Text:
        subject = self._subject
        notes = plan_sentences(subject.result)
        if self._result.ranking is not None and self._follows_ranking:
            notes.append(self._result.ranking.methods_sentence)
        if self._enrichment is not None:
            source = f" from {Path(self._sets).name}" if isinstance(self._sets, str | Path) else ""
            notes.append(
                f"{counted(self._enrichment.index.nunique(), 'gene set')}{source} with 5 to 500 tested "
                f"members were compared with the other {subject.ds.noun}s by signed significance, "
                f"allowing for the correlation of the members' residuals ({_gene_sets.CAMERA})."
            )
        notes.append(_gene_sets.methods_sentence(subject.result))
        return paragraph(subject.ds, subject.result.table, subject.rule, " ".join(notes).strip())

    @cached_property
    def _provenance(self) -> list[tuple[str, str]]:
        head = self._letterhead
        made = [("Facility", head.facility or ""), ("Date", head.date), ("Software", versions())]
        files = [(f"SHA-256 of {name}", digest) for name, digest in checksums(self._inputs)]
        return [(name, value) for name, value in [*made, *files] if value]

    def about(self) -> list[Part]:
        """Give the date, the versions, the inputs' checksums and the files that come with the report."""
        files = (
            "results.xlsx has the statistics, the values and a key to the columns; differential.csv the "
            "statistics alone; dataset.h5ad the data after each step; and report.ipynb the code of this page."
        )
        return [section("About this report", files) + box("about", facts(self._provenance))]

    def write(self, folder: PathLike = ".") -> None:
        """Write results.xlsx, differential.csv and dataset.h5ad, and any further answers or ranking."""
        subject, folder = self._subject, Path(folder)
        io.write(subject.result.table, folder / "differential.csv")
        if further := subject.comparisons[len(subject.of_table) :]:
            io.write(pd.concat(each.rows for each in further), folder / "answers.csv")
        subject.ds.write(folder / "dataset.h5ad")
        if self._result.ranking is not None:
            io.write(self._result.ranking.table, folder / "ranking.csv")
        title = heading(subject.ds, self._letterhead.title)
        about = [("Report", title), *self._provenance, ("Methods", self._paragraph.plain)]
        sheets = workbook_sheets(subject, about, self._enrichment)
        write_workbook(sheets, folder / "results.xlsx", subject.raw.scale_of("raw").label)
