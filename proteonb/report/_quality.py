"""The parts of a report that show the samples, the gaps and the processing."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from proteonb import pl
from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.pl._chart import Chart
from proteonb.pl._distributions import boxes_figure
from proteonb.pl._names import capitalized
from proteonb.pl._samples import pca_figure
from proteonb.report._subject import Subject
from proteonb.report._text import Text, element, folded, grid, section

_OF_SINGLE_SAMPLES = ("outlier", "swap", "duplicates")
_MOST_COLUMNS, _MOST_LISTED = 5, 40


def attempted(draw: Callable[[], Chart]) -> Chart | Text:
    """Draw a chart, or say why these data allow none."""
    try:
        return draw()
    except DataError as error:
        return element("p", f"One chart is left out. {error}", "caption")


def samples(subject: Subject) -> Iterator[Chart | Text]:
    """Show how deep each sample is, and how the samples relate."""
    ds, is_adjusted = subject.shown, subject.shown is not subject.ds
    yield section(
        "Samples",
        "Replicates should sit together and correlate best with each other. A sample that stands apart, or "
        f"has far fewer {ds.noun}s than the rest, deserves a look at its run before its numbers are trusted.",
    )
    yield pl.counts(subject.raw)
    if ds.shape[1] > 1:
        yield attempted(lambda: pl.cvs(ds))
    if ds.shape[1] > 2:
        if is_adjusted:  # What the model saw comes first, and what was measured beside it.
            yield attempted(partial(_pca, subject, ds, None))
        for column in (None, *(name for name in subject.telling_columns if name != "group")):
            yield attempted(partial(_pca, subject, subject.ds, column))
        yield pl.correlation(ds, annotate=subject.strip_columns)
        if is_adjusted:
            yield pl.correlation(subject.ds, annotate=subject.strip_columns)
    table = _sample_table(subject)
    n_samples = subject.raw.shape[1]
    yield table if n_samples <= _MOST_LISTED else folded(f"The list of all {n_samples:,} samples", table)


def _pca(subject: Subject, ds: Dataset, column: str | None) -> Chart:
    return pca_figure(ds, color=column, label=_doubts(subject)).chart()


def _doubts(subject: Subject) -> dict[str, list[str]]:
    """Give the names of the checks that found fault with each sample itself."""
    doubts: dict[str, list[str]] = {}
    for check in subject.result.checks:
        for name in check.samples if check.name in _OF_SINGLE_SAMPLES else ():
            doubts.setdefault(name, []).append(check.name)
    return doubts


def _sample_table(subject: Subject) -> Text:
    raw = subject.raw
    sheet = layers.sample_table(raw)
    ordered = sorted(sheet, key=lambda name: (name != "group", name not in subject.modelled_columns))
    measured = raw.observed_mask().sum(axis=0)
    columns = {"Sample": list(raw.sample_names)}
    for name in ordered[:_MOST_COLUMNS]:  # The space keeps a column of the sheet apart from one of ours.
        columns[f"{name} "] = ["" if pd.isna(cell) else str(cell) for cell in sheet[name]]
    numbers = {
        f"{capitalized(raw.noun)}s measured": [f"{count:,}" for count in measured],
        "Missing": [f"{share:.0%}" for share in 1 - measured / raw.shape[0]],
    }
    doubts = _doubts(subject)
    remarks = [", ".join(doubts.get(name, ())) for name in raw.sample_names]
    columns |= numbers | ({"Doubt": remarks} if any(remarks) else {})
    rows = list(zip(*columns.values(), strict=True))
    order = np.argsort(raw.group_codes(), kind="stable") if raw.groups else range(len(rows))
    return grid([capitalized(name).strip() for name in columns], [rows[at] for at in order], numbers)


def missing_values(subject: Subject) -> Iterator[Chart | Text]:
    """Show where the gaps lie, and any values that fill them."""
    if not np.isnan(subject.raw.to_numpy("raw")).any():
        yield section("Missing values", "No value is missing.")
        return
    meaning = (
        f'Gaps that gather among the weakest {subject.raw.noun}s mean "too little to detect". Gaps spread '
        "over all abundances are closer to random, and filling them with low values would invent changes."
    )
    if subject.is_ratios:
        meaning = "A ratio is missing if either of its parts is, so a gap says nothing of its size."
    yield section("Missing values", meaning)
    yield pl.missing_map(subject.raw, layer="raw")
    if subject.ds.imputed_mask().any():
        yield pl.imputation(subject.ds)


def distributions(subject: Subject) -> Iterator[Chart | Text]:
    """Show each sample's values before and after the normalization, apart from any imputation."""
    ds = subject.ds
    yield section(
        "Normalization",
        "After normalization the boxes should line up, unless much of the proteome really changed in one "
        "direction, as in a pull-down, or the samples differ in depth.",
    )
    yield boxes_figure(ds, "raw", as_log=True).chart()
    if (layer := ds.layer_before("imputed")) != "raw":
        yield boxes_figure(ds, layer, as_log=True).chart()
