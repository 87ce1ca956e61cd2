"""The result of an analysis."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from proteonb import tl
from proteonb._core.files import PathLike
from proteonb._core.messages import counted, listing, silenced
from proteonb.analysis._adjusted import adjusted
from proteonb.analysis._alternatives import no_alternatives
from proteonb.analysis._answers import Answers
from proteonb.analysis._clusters import clusters, no_clusters
from proteonb.analysis._code import SourceCode, script
from proteonb.analysis._decisions import Plan
from proteonb.analysis._display import Display, display_of
from proteonb.analysis._pull_down import Bait, baits_of, partner_rows, partners_in_words
from proteonb.analysis._request import Request
from proteonb.analysis._testing import Tiers
from proteonb.annotations._annotated import AnnotatedTable
from proteonb.annotations._testing import no_sets
from proteonb.dataset import Dataset
from proteonb.design._check import Check
from proteonb.design._contrasts import Question
from proteonb.errors import DesignError
from proteonb.numerics.progress import track
from proteonb.tl._hits import OWN_FDR, HitRule, is_joint, question_of
from proteonb.workflow import Workflow

if TYPE_CHECKING:
    from proteonb.assess import Ranking
    from proteonb.report import Report


@dataclass(frozen=True)
class Provenance:
    """How a result was made.

    Attributes
    ----------
    request
        The request that repeats it, with every decision stated.
    tiers
        What each contrast's strict tier rests on.
    proposed
        Whether the groups were proposed from the samples' names.
    knows_control
        Whether anything but its place in the sheet marks the control.
    annotated
        The table with the annotations, if any were given.
    answers
        The model with its questions, unless nothing was tested.
    """

    request: Request = field(default_factory=Request)
    source: SourceCode = field(default_factory=SourceCode)
    tiers: Mapping[str, Tiers] = field(default_factory=dict)
    proposed: bool = False
    knows_control: bool = False
    annotated: AnnotatedTable | None = None
    answers: Answers | None = None

    def code(self, plan: Plan, *, tested: bool = True) -> str:
        return script(self.source, self.request, plan, tested=tested)


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The result of `proteonb.analyze`. In a notebook it shows its verdict, warnings, plan and volcano.

    Attributes
    ----------
    table
        The columns of `proteonb.tl.differential`, and the strict tier's ``strict_p_value`` and
        ``strict_fdr``. Sites that were adjusted for their proteins also have ``adjusted``, ``site_log2fc``
        and ``protein_log2fc``.
    checks
        Every check, warnings first.
    plan
        Every decision, with its reason and how to override it.
    workflow, design
        The workflow and the formula that were used.
    dataset
        The study's samples, processed.
    code
        Python that repeats the analysis with every decision stated.
    control
        The control group.
    input
        The raw data, with the samples that were left out.
    ranking
        With ``rank=True``, the ranking of workflows.
    roles
        Every column's role, declared or found. It can be passed back as ``roles=``.
    alternatives
        A row for each other reasonable decision that was tried: the ``chosen`` and the ``alternative``, the
        ``calls`` of each at 5% FDR, how many the alternative ``lost`` and ``gained``, and whether a warning
        ``asked`` about it. ``lost_calls`` and ``gained_calls`` name the rows that depend on the answer.
    """

    table: pd.DataFrame
    checks: list[Check]
    plan: Plan
    workflow: Workflow
    design: str
    dataset: Dataset
    code: str
    control: str
    input: Dataset
    ranking: Ranking | None = None
    roles: dict[str, str] = field(default_factory=dict)
    alternatives: pd.DataFrame = field(default_factory=no_alternatives)
    _made: Provenance = field(default_factory=Provenance)

    @property
    def warnings(self) -> list[Check]:
        """The checks that ended in a warning."""
        return [check for check in self.checks if check.status == "warning"]

    @property
    def hits(self) -> pd.DataFrame:
        """The rows of the table that pass the analysis's FDR, tier and least fold change, strongest first."""
        return hit_rule(self).hits(self.table)

    @property
    def partners(self) -> pd.DataFrame:
        """For a pull-down: the hits of the table that are enriched with a bait, each bait's strongest first.

        ``bait`` names it, and ``shared_with`` the other baits that have the same partner.
        """
        if not (baits := baits_in(self)):
            raise DesignError(
                "Only a pull-down has partners, and this result compares no bait with its control.",
                advice="If it is one, pass experiment='pull-down' and name the control.",
                option="experiment",
            )
        return partner_rows(self.table, baits, hit_rule(self))

    @property
    def sets(self) -> pd.DataFrame:
        """With ``annotations=``, a row for each set in each of the `questions` and `clusters`; else no row.

        The columns are ``collection``, ``name``, ``contrast``, ``direction``, ``p_value``, ``fdr``, ``leads``
        (whether it is significant, and no stronger leading set says the same), ``members`` (their ids, the
        strongest first), ``led_by``, ``size``, ``id``, ``log2fc`` (the members' median) and ``correlation``.
        """
        found = [each.sets(hit_rule(self).fdr) for each in track(self._annotated, "Testing sets")]
        found = [each for each in found if len(each)]
        return pd.concat(found, ignore_index=True) if found else no_sets()

    @cached_property
    def _annotated(self) -> list[AnnotatedTable]:
        """The table, each further answer, the clusters and each bait's partners."""
        if (annotated := self._made.annotated) is None:
            return []
        own = set(self.table["contrast"])
        further = [
            annotated.of_answer(label, self.answer(label)) for label in questions_of(self) if label not in own
        ]
        lists = {
            f"cluster {number}": list(members.index) for number, members in self.clusters.groupby("cluster")
        }
        tested = pd.concat(each.table[["p_value"]] for each in (annotated, *further))
        for label, bait in baits_in(self).items():
            if len(found := bait.partners(self.answer(label), hit_rule(self))):
                lists[f"partners of {bait.name}"] = list(found.index)
        if not lists:
            return [annotated, *further]
        return [annotated, *further, replace(annotated, table=tested, residuals=None, lists=lists)]

    @cached_property
    def questions(self) -> pd.DataFrame:
        """The questions that the design asks, by their labels. Reading it computes every answer.

        Each has its ``question`` as a sentence, its ``kind``, the ``columns`` of the sheet that it is about,
        the ``direction`` of its effect, how many rows were ``tested`` and ``untested``, and its ``calls`` and
        ``strict_calls``. The FDR holds within each question, and not across them.
        """
        rule, rows = hit_rule(self), {}
        for label, question in track(questions_of(self).items(), "Answering"):
            table = self.answer(label)
            n_tested = int(table["p_value"].notna().sum())
            calls = (
                np.count_nonzero(each.directions(table)) for each in (rule, replace(rule, tier="strict"))
            )
            described = (
                question.sentence,
                question.kind,
                question.columns,
                question_of(table).get("direction", ""),
            )
            rows[label] = (*described, n_tested, len(table) - n_tested, *calls)
        columns = ["question", "kind", "columns", "direction", "tested", "untested", "calls", "strict_calls"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="label"), columns)

    def answer(self, label: str) -> pd.DataFrame:
        """Give the answer to one of the `questions`, as a table like `table`, computed when first needed."""
        if self._made.answers is None:
            raise DesignError("Nothing was tested, so there is no answer. Give the samples groups.")
        return self._made.answers.answer(label).copy()

    @cached_property
    def adjusted(self) -> Dataset:
        """The `dataset` without the fitted effects of batches, subjects and covariates, for charts only.

        Subjects that lie within one condition are its replicates, and keep their differences.
        """
        if (answers := self._made.answers) is None:
            return self.dataset
        tested = [column for question in answers.asked for column in question.columns]
        with silenced():
            return adjusted(self.dataset, answers.model, answers.conditions, tested)

    @cached_property
    def clusters(self) -> pd.DataFrame:
        """For three or more conditions: the pattern of each protein that is a hit in any question.

        A row has its ``cluster``, its ``correlation`` with that cluster's centre, and for each condition its
        adjusted mean, in log2 units from its own mean. k-means takes the fewest clusters, up to 8, that
        explain 80% of the variance of the profiles' shapes.
        """
        conditions = self._made.answers.conditions if self._made.answers else None
        if conditions is None or len(conditions.levels) < 3:
            return no_clusters()
        changed = {
            name for label in questions_of(self) for name in hit_rule(self).hits(self.answer(label)).index
        }
        return clusters(self.adjusted, conditions, changed, self.workflow.seed)

    def summary(self, fdr: float = OWN_FDR) -> pd.DataFrame:
        """Count the calls of each contrast, at the analysis's own FDR unless another is given.

        ``calls``, ``up`` and ``down`` count the hits, and ``strict_calls`` those of them in the strict tier.
        ``drift`` is the SD that the strict tier added to each error, in log2 units. ``mixed_calls`` is the
        mean number of ordinary calls at 5% FDR in the ``relabellings``, where the groups were mixed evenly.
        """
        rule, rows = hit_rule(self).at(fdr), {}
        for label, table in self.table.groupby("contrast", sort=False):
            direction, tiers = rule.directions(table), self._made.tiers.get(str(label), Tiers(np.nan, ()))
            rows[label] = {
                "tested": int(table["p_value"].notna().sum()),
                "calls": np.count_nonzero(direction),
                "up": int(((direction != 0) & (table["log2fc"] > 0)).sum()),
                "down": int((direction < 0).sum()),
                "strict_calls": np.count_nonzero(replace(rule, tier="strict").directions(table)),
                "drift": tiers.drift,
                "relabellings": len(tiers.mixed_calls),
                "mixed_calls": float(np.mean(tiers.mixed_calls)) if tiers.mixed_calls else np.nan,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("contrast")

    @property
    def verdict(self) -> str:
        """What changed and how far to believe it, with a line for each contrast."""
        lines = outcomes(self)
        if (n_more := len(questions_of(self)) - len(lines)) > 0:
            lines.append(f"The design asks {counted(n_more, 'more question')}, with answers of their own.")
        lines += leading_sets_in_words(self)
        if left_out := [group for group in self.input.groups if group not in self.dataset.groups]:
            lines.append(f"Left out: {listing(left_out)}.")
        names = list(dict.fromkeys(check.name for check in self.warnings))
        closing = (
            f"Read the {counted(len(self.warnings), 'warning')} before you rely on this: {', '.join(names)}."
        )
        return "\n".join([*lines, closing if names else "No check gave a warning."])

    def enrichment(
        self, gene_sets: Mapping[str, Iterable[str]] | PathLike, method: str = "rank", **options: Any
    ) -> pd.DataFrame:
        """Test gene sets, allowing for the correlation of their members. See `proteonb.tl.enrichment`."""
        rule = hit_rule(self)
        options = {"fdr": rule.fdr, "min_log2fc": rule.min_log2fc, **options}
        return tl.enrichment(
            rule.in_its_tier(self.table),
            gene_sets,
            method=method,
            dataset=self.dataset,
            design=self.design or None,
            **options,
        )

    def report(self, folder: PathLike, **options: Any) -> Report:
        """Write report.html, report.ipynb, results.xlsx, differential.csv and dataset.h5ad.

        The raw data are saved beside them as ``input.h5ad``, so that the notebook can be run again.

        Parameters
        ----------
        folder
            The folder to write to.
        **options
            ``title``, ``facility``, ``logo``, ``gene_sets``, ``labels``, ``template``, ``parameters``,
            ``plugins`` and ``progress``, as in `proteonb.report.render`. ``fdr``, ``tier`` and ``min_log2fc``
            replace the result's own.
        """
        from proteonb.report import render

        return render(self, folder, **options)

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *(f"Warning: {check.message}" for check in self.warnings)])

    def _repr_html_(self) -> str:
        return self._display().as_html()

    def _ipython_display_(self) -> None:
        self._display().publish(repr(self))

    def _display(self) -> Display:
        questions = {label: question.sentence for label, question in questions_of(self).items()}
        return display_of(self.verdict, self.checks, self.plan, self.table, hit_rule(self), questions)


def provenance(result: Result) -> Provenance:
    """Tell how a result was made."""
    return result._made


def questions_of(result: Result) -> Mapping[str, Question]:
    """List a result's questions by their labels, without answering any."""
    return result._made.answers.questions if result._made.answers else {}


def baits_in(result: Result) -> dict[str, Bait]:
    """Give the bait of each of the table's comparisons that has one."""
    answers = result._made.answers
    return baits_of(answers.tester.study, answers.asked) if answers else {}


def hit_rule(result: Result) -> HitRule:
    """Give what counts as a hit in a result."""
    return result._made.request.hit_rule


def with_hit_rule(result: Result, rule: HitRule) -> Result:
    """Count other rows as hits. No number changes, so nothing is computed again."""
    if rule == hit_rule(result):
        return result
    made = replace(result._made, request=result._made.request.with_hit_rule(rule))
    code = result.code and made.code(result.plan, tested=not result.table.empty)
    return replace(result, code=code, _made=made)


def leading_sets_in_words(result: Result) -> list[str]:
    """Name the first leading sets of each contrast in the table."""
    lines, annotated = [], result._made.annotated
    for label, sets in (
        annotated.sets(hit_rule(result).fdr).groupby("contrast", sort=False) if annotated else ()
    ):
        leading = sets[sets["leads"]]
        named = "; ".join(f"{row.name} ({row.direction})" for row in leading.head(3).itertuples())
        line = f"{label}: {(sets['led_by'] != '').sum():,} of {counted(len(sets), 'set')} changed"
        lines.append(f"{line}, in {counted(len(leading), 'group')} led by {named}." if named else f"{line}.")
    return lines


def outcomes(result: Result) -> list[str]:
    """Say in a line what each contrast found."""
    noun, rule, lines = result.dataset.noun, hit_rule(result), []
    for label, row in result.summary().to_dict("index").items():
        if not row["tested"]:
            lines.append(f"{label}: fold changes only, because nothing could be tested.")
            continue
        rows = result.table[result.table["contrast"] == label]
        if bait := baits_in(result).get(str(label)):
            lines.append(f"{label}: {partners_in_words(bait, rows, rule, noun)}")
            continue
        direction = f" ({rows['direction'].iloc[0]})" if "direction" in rows else ""
        found = f"{row['calls']:,} of {counted(row['tested'], noun)} changed {rule.in_words(rows)}"
        line = f"{label}{direction}: {found}"
        if row["calls"] and not is_joint(rows):
            line += f" ({row['up']:,} up, {row['down']:,} down)"
        if row["calls"] and rule.shows_both_tiers(rows):
            line += f", and {row['strict_calls']:,} of them in the strict tier"
        lines.append(f"{line}.")
    return lines
