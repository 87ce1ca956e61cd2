"""The Explorer's figures, each from the state alone, so that an export is what was on the screen."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from proteonb import pl
from proteonb.analysis._result import baits_in, questions_of, with_hit_rule
from proteonb.dataset import Dataset
from proteonb.errors import DataError, ProteonbError
from proteonb.numerics.progress import track
from proteonb.pl._chart import Chart, Figure, themed
from proteonb.pl._distributions import boxes_figure
from proteonb.pl._enrichment import across_figure, enrichment_figure, kinases_figure
from proteonb.pl._missing import missing_figure
from proteonb.pl._results import ma_figure, p_values_figure
from proteonb.pl._samples import pca_figure
from proteonb.pl._sets import overlap as overlap_chart
from proteonb.pl._volcano import volcano_figure
from proteonb.tl._hits import is_joint
from proteonb.tl._leading_sets import as_sets, of_kinases, with_own_sets
from proteonb_widgets._explorer.state import State
from proteonb_widgets._explorer.words import workflow_in_words

_LIVE_POINTS, _SETS_SHOWN, _MOST_COURSES = 3000, 13, 6


class NothingToDraw(DataError):
    """A view is empty for a reason that is no fault."""


def as_chart(figure: Figure | Chart) -> Chart:
    """Draw a figure, unless it is a chart already."""
    return figure.chart() if isinstance(figure, Figure) else figure


def _ringed(state: State, live: bool) -> dict[str, Any]:
    """On the screen the selection is ringed, and fewer points are drawn."""
    return {"keep": state.table.index.isin(state.selection), "limit": _LIVE_POINTS} if live else {}


def volcano(state: State, live: bool = False) -> Figure:
    table = state.table
    label = [name for name in state.labels if name in table.index]
    return volcano_figure(
        table, **state.rule.for_charts, labels=state.n_labels, label=label, **_ringed(state, live)
    )


def ma(state: State, live: bool = False) -> Figure:
    return ma_figure(state.table, **state.rule.for_charts, **_ringed(state, live))


def p_values(state: State) -> Figure:
    return p_values_figure(state.table)


def shown_values(state: State) -> Dataset:
    """Give the values that the model saw, unless the user wants them unadjusted."""
    return state.result.adjusted if state.view.adjusted else state.result.dataset


def heatmap(state: State) -> Figure:
    """Draw the selection, if it has several rows, and else the strongest hits."""
    ds, selected = shown_values(state), in_focus(state)
    is_selection = len(selected) > 1
    rows = selected if is_selection else list(state.rule.hits(state.table).index[: state.view.n_heat_rows])
    if len(rows) < 2:
        raise NothingToDraw(f"A heat map needs at least two hits. Or select some {ds.noun}s in the volcano.")
    figure = pl.heatmap.figure(ds, rows, cluster_samples=state.view.cluster_samples)
    return replace(figure, title=f"Selected {ds.noun}s" if is_selection else f"Strongest hits: {state.label}")


def conditions(state: State) -> Figure:
    """Draw the selection in each condition, or else the strongest hits."""
    rows = (
        in_focus(state)
        if state.selection
        else state.table.sort_values("p_value", kind="stable").index[:_MOST_COURSES]
    )
    return pl.conditions.figure(state.result, rows, adjusted=state.view.adjusted)


def clusters(state: State) -> Figure:
    if state.result.clusters.empty:
        raise NothingToDraw("Patterns need three or more conditions, and at least two hits.")
    return pl.clusters.figure(state.result)


def fold_changes(state: State) -> Figure:
    """Draw the comparison on show against another: by default the same one at another level."""
    questions = questions_of(state.result)
    others = [label for label, each in questions.items() if label != state.label and each.kind != "overall"]
    others.sort(
        key=lambda label: (
            questions[label].pair != questions[state.label].pair,
            questions[label].kind != "within",
        )
    )
    if not others:
        raise NothingToDraw("This study has one comparison, so there is none to draw it against.")
    other = state.result.answer(state.view.against if state.view.against in others else others[0])
    if is_joint(state.table) or is_joint(other):
        raise NothingToDraw(
            "A question about several differences at once has no fold change. Choose another."
        )
    return pl.fold_changes.figure(other, state.table, **state.rule.for_charts)


PATTERNS: dict[str, Callable[[State], Figure]] = {
    "Conditions": conditions,
    "Clusters": clusters,
    "Two comparisons": fold_changes,
}


def hits_by_contrast(state: State) -> dict[str, list[str]]:
    """List each contrast's hits in the chosen direction."""
    sets = {}
    for label, table in state.result.table.groupby("contrast", sort=False):
        hits = state.rule.hits(table)
        wanted = {"up": hits["log2fc"] > 0, "down": hits["log2fc"] < 0}.get(state.view.direction)
        sets[str(label)] = list(hits.index if wanted is None else hits.index[wanted])
    return sets


def overlap(state: State) -> Chart:
    sets = hits_by_contrast(state)
    if len(sets) < 2:
        raise NothingToDraw(
            "This study has one comparison, so nothing can overlap. To compare the hits of different "
            "methods, see “Compare methods” on the Ranking page."
        )
    if not any(sets.values()):
        raise NothingToDraw("No comparison has a hit at these thresholds.")
    if len(baits_in(state.result)) > 1 and len(with_hit_rule(state.result, state.rule).partners):
        return pl.partners(with_hit_rule(state.result, state.rule))
    kind = {"up": "Higher", "down": "Lower"}.get(state.view.direction, "Changed")
    return overlap_chart(sets, f"{kind} {state.result.dataset.noun}s in each comparison")


def pinned_overlap(state: State) -> Chart:
    """Compare the hits that the pinned workflows find."""
    sets = {}
    for number, workflow in enumerate(track(state.pinned, "Comparing"), start=1):
        variant = state.asking(workflow=workflow.to_dict())
        sets[f"Workflow {number}"] = list(variant.rule.hits(variant.table).index)
    key = " ".join(f"{at}: {workflow_in_words(each)}." for at, each in enumerate(state.pinned, start=1))
    return themed(overlap_chart(sets, "Hits"), "Hits of the pinned workflows", key)


def sets_key(state: State) -> tuple[object, ...]:
    """Give all that the sets on show depend on."""
    return state.result, state.label, state.gene_sets, state.view.set_method, state.view.direction


def all_sets(state: State) -> pd.DataFrame:
    """Test the annotations and the uploaded gene sets on every contrast."""
    own, view, result = state.gene_sets, state.view, state.result
    if own is None and state.annotations is None:
        raise NothingToDraw(
            "Name the organism at the side, to download its GO terms, pathways, complexes and kinases. Or "
            "upload annotations, a GMT file or a table of kinases. If your table has GO terms or keywords, "
            "you can choose that column instead."
        )

    def test() -> pd.DataFrame:
        if own is None:
            return result.sets
        tested = result.enrichment(own.content, view.set_method, direction=view.direction)
        return with_own_sets(result.sets, as_sets(tested, own.name))

    return state.loaded.remember("sets", (result, own, view.set_method, view.direction), test)


def sets_on_show(state: State) -> pd.DataFrame:
    """Give the sets of the contrast on show, and the significant ones of clusters and other lists."""
    sets = all_sets(state)
    of_lists = ~sets["contrast"].isin(list(questions_of(state.result))) & (sets["led_by"] != "")
    if (shown := pd.concat([sets[sets["contrast"] == state.label], sets[of_lists]])).empty:
        raise NothingToDraw("No set could be tested in this comparison. The warnings may say why.")
    return shown


def gene_sets(state: State, live: bool = False) -> Figure:
    sets, fdr = sets_on_show(state), state.rule.fdr
    sets = sets[sets["contrast"] == sets["contrast"].iloc[0]]
    if state.view.set_chart == "across":
        return across_figure(all_sets(state), _SETS_SHOWN, fdr, live=live)
    if state.view.set_chart == "kinases" and len(kinases := of_kinases(sets)):
        return kinases_figure(kinases, _SETS_SHOWN, fdr, live=live)
    return enrichment_figure(sets, _SETS_SHOWN, fdr, live=live)


def in_focus(state: State) -> list[str]:
    """Give the selected rows that were tested, or else the most significant one."""
    table = state.table
    selected = [name for name in state.selection if name in table.index]
    return selected or list(table.sort_values("p_value", kind="stable").index[:1])


def pairing(state: State) -> str:
    """Give the column whose samples are joined: the user's choice, or the pairs that the plan found."""
    if state.view.pair_by is not None:
        return state.view.pair_by
    roles = state.outline.survey.terms.of_kind("pair") if state.outline else []
    return next((role.column for role in roles), "")


def profiles(state: State, live: bool = False) -> Figure:
    ds, column = shown_values(state), pairing(state)
    pair_by = column if column in ds.samples else None
    if not live:
        return pl.profiles.figure(ds, in_focus(state), pair_by=pair_by)
    figure = pl.profiles.figure(ds, in_focus(state)[:1], pair_by=pair_by)
    return replace(figure, title="", draw=_without_heading, options={**figure.options, "draw": figure.draw})


def _without_heading(data: Any, draw: Callable[..., Chart], **options: Any) -> Chart:
    """Take the one plot out of its facet, as the card above it has its name."""
    return draw(data, **options).spec.properties(data=data)


def _checked(state: State) -> Dataset:
    """The samples' quality is judged before runs are merged, rows filtered or gaps filled."""
    return state.process("standardize" if state.view.normalized else "transform")


def _as_modelled(state: State) -> Dataset:
    """Take out the batches and pairs that the model allows for, so that they do not hide all else."""
    if state.view.normalized and state.view.adjusted and state.can_adjust:
        with suppress(ProteonbError):  # The samples' quality is shown also where the test fails.
            if state.result.adjusted is not state.result.dataset:
                return state.result.adjusted
    return _checked(state)


def other_than_group(ds: Dataset, column: str | None) -> str | None:
    """Give the column to colour by, or None for the groups."""
    return column if column != "group" and column in ds.samples else None


def pca(state: State, marked: Collection[str] = ()) -> Figure:
    ds = _as_modelled(state)
    return pca_figure(ds, color=other_than_group(ds, state.view.colour_by), label=marked)


QUALITY: dict[str, Callable[[State], Figure]] = {
    "Counts": lambda state: pl.counts.figure(state.raw),
    "CVs": lambda state: pl.cvs.figure(_as_modelled(state)),
    "Missing values": lambda state: missing_figure(_checked(state)),
    "Correlation": lambda state: pl.correlation.figure(_as_modelled(state)),
    "PCA": pca,
    "Distributions": lambda state: replace(
        boxes_figure(_checked(state)), title="Distribution in each sample"
    ),
}
RESULTS: dict[str, Callable[[State], Any]] = {
    "Volcano": volcano,
    "MA": ma,
    "p-values": p_values,
    "Heat map": heatmap,
    "Patterns": lambda state: PATTERNS[state.view.pattern](state),
    "Overlap": overlap,
    "Gene sets": gene_sets,
    "Values per sample": profiles,
}
PROCESSING: dict[str, Callable[[State], Any]] = {
    "Distributions after each step": lambda state: pl.distributions(state.processed),
    "Densities": lambda state: pl.densities.figure(state.processed),
    "A sample against the median": lambda state: pl.sample_ma.figure(state.processed),
    "Imputed values": lambda state: pl.imputation.figure(state.processed),
}


def rt_bias(state: State) -> Chart:
    return pl.ion_bias.rt_quartiles(state.normalized_rows)
