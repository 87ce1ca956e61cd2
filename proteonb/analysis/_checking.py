"""The checks of a finished analysis. Every route gets the same ones."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.messages import counted, listing
from proteonb.analysis._testing import FDR, Tiers
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._check import Check
from proteonb.design._columns import plex_columns
from proteonb.design._factors import Conditions
from proteonb.design._level_order import are_amounts, unplaced
from proteonb.errors import Message
from proteonb.io._layout.channels import describe_empty
from proteonb.methods import Method


def about_cautions(raw: Dataset, processed: Dataset, table: pd.DataFrame) -> list[Check]:
    """Repeat what the reader, the steps and the test had to assume. Any of it can make the numbers wrong."""
    # What the transformation doubts is the scale on which the table was read.
    reading = [*raw.history, *(step for step in processed.history if step.layer == "transformed")]
    of_reading = [
        text for step in reading if step.layer in (None, "raw", "transformed") for text in step.cautions
    ]
    of_steps = [text for step in processed.history for text in step.cautions]
    of_tests = [text for record in table.attrs.get("tests", ()) for text in record["cautions"]]
    said = dict.fromkeys([*of_reading, *of_steps, *of_tests])
    empty = raw.info.get("empty_channels", [])
    if processed.sample_names.intersection(empty).empty:  # They were left out, as the reader advised.
        said.pop(describe_empty(empty), None)
    return [Check("reading" if text in of_reading else "processing", "warning", text) for text in said]


def about_imputed_values(processed: Dataset, test: Method) -> Iterator[Check]:
    n_imputed = int(processed.imputed_mask().sum())
    if n_imputed and not test.models_depth:
        message = (
            f"The workflow imputed {counted(n_imputed, 'value')}, which the test takes for measurements. "
            "Calls that rest on them can be false, or have the wrong sign. Check them, or leave the gaps "
            "as they are."
        )
        yield Check("imputation", "warning", message)


def about_imputed_plexes(ds: Dataset) -> Iterator[Check]:
    """Point to low values imputed where a whole plex missed a protein, whatever its abundance."""
    plexes = plex_columns(ds, ds.observed_mask()) if layers.layer_state(ds).imputed_low else {}
    for column in list(plexes)[:1]:
        message = (
            f"Most gaps are {ds.noun}s that a whole {column} missed, as between TMT plexes. They do not mean "
            "low abundance, but were filled with low values. Impute nothing instead."
        )
        yield Check("imputation", "warning", message, column=column)


def about_p_values(table: pd.DataFrame) -> Iterator[Check]:
    """Point to p-value histograms that rise to the right, where a sound test leaves a flat floor."""
    if tested_fold_change(table):  # Against a fold change, p-values are meant to pile up near 1.
        return
    # A protein that one group lacks has few possible p-values, and many of them are 1.
    measured = table[table["only_in"] == ""] if "only_in" in table else table
    rising = []
    for label, p_value in measured.groupby("contrast", sort=False)["p_value"]:
        middle, top = int(p_value.between(0.25, 0.5, "left").sum()), int((p_value >= 0.75).sum())
        if top > 1.5 * middle and top - middle > 4 * np.sqrt(top + middle):
            rising.append(str(label))
    if rising:
        message = (
            f"{', '.join(rising)}: p-values pile up near 1. That suggests variation that the model lacks, "
            "such as batches, and that changes are being missed."
        )
        yield Check("p-values", "warning", message)


def about_mixed_labels(table: pd.DataFrame, tiers: Mapping[str, Tiers]) -> Iterator[Check]:
    """Warn if mixed labels give many calls too. Few prove nothing, as mixing cannot see a drift."""
    for label, basis in tiers.items():
        n_calls = int((table.loc[table["contrast"] == label, "fdr"] < FDR).sum())
        if n_calls and basis.mixed_calls and (mixed := np.mean(basis.mixed_calls)) >= max(n_calls / 2, 1):
            message = (
                f"{label} has {counted(n_calls, 'call')} at 5% FDR, and mixing the two groups at random "
                f"gives {mixed:.1f} on average. Most of the calls may be chance differences between "
                "individuals. Rely on the strict tier, or add replicates."
            )
            yield Check("mixed labels", "warning", message)


def about_order(conditions: Conditions | None) -> Iterator[Check]:
    """Say where some times or doses have a place in the order, and others have none."""
    for factor in conditions.factors if conditions else ():
        is_timed = hints.names_time(factor.title) or are_amounts(factor.levels)
        if is_timed and not factor.is_ordered and len(factor.levels) > 2:
            message = Message(
                f"The names do not show where {listing(unplaced(factor.levels))} belong among the levels of "
                f"{factor.title!r}, so no trend was tested and charts may have them out of order.",
                "Give all the levels in their order with order=[...], or with --order for each.",
                "order",
            )
            yield Check("order", "note", message, column=factor.column)


def tested_fold_change(table: pd.DataFrame) -> float | None:
    """Give the fold change that the test asked proteins to exceed, if any."""
    records = table.attrs.get("tests")
    fold = records[0]["params"].get("min_fold_change") if records else None
    return fold if fold and fold > 1 else None


def about_ranking(cautions: Sequence[str]) -> list[Check]:
    return [Check("ranking", "warning", text) for text in cautions]
