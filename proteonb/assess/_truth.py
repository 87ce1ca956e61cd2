"""Criterion E: accuracy against known spikes."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from proteonb._core.files import PathLike
from proteonb._core.messages import counted, listing, warn
from proteonb.assess._comparison import Tested
from proteonb.assess._planting import MAX_FPR
from proteonb.design._contrasts import Pair
from proteonb.errors import DataError
from proteonb.io._plain_table import read_plain_table
from proteonb.numerics import Array, summaries
from proteonb.numerics.roc import roc_area

Truth: TypeAlias = PathLike | pd.DataFrame | pd.Series | Mapping[str, float]


def expected_changes(truth: Truth, pair: Pair, scored: pd.Index) -> Array:
    """Give each scored protein's true log2 fold change; proteins that are not listed are background."""
    spikes = _log2_changes(truth, pair)
    spikes = spikes[spikes != 0]
    if spikes.isna().any() or spikes.index.has_duplicates:
        wrong = spikes.index[spikes.isna() | spikes.index.duplicated()].unique()
        raise DataError(
            f"The truth table repeats {listing(wrong)}, or gives no usable value there. Correct it."
        )
    # Protein groups list their members in any order, so a shared accession is a match.
    by_member = {member: name for name in spikes.index for member in [*name.split(";"), name]}
    matches = [
        next((by_member[key] for key in [name, *name.split(";")] if key in by_member), None)
        for name in scored
    ]
    if not any(matches):
        raise DataError(
            f"No changed protein of the truth table ({listing(spikes.index, 3)}) is among those measured "
            f"({listing(scored, 3)}). Use the same kind of id in both."
        )
    if unseen := list(spikes.index.difference([name for name in matches if name])):
        warn(
            f"Left out of the accuracy, as measured too rarely or never: {counted(len(unseen), 'spike')} "
            f"({listing(unseen, 3)})."
        )
    return spikes.reindex(matches).fillna(0).to_numpy()


def _log2_changes(truth: Truth, pair: Pair) -> pd.Series:
    if isinstance(truth, str | os.PathLike):
        truth = read_plain_table(truth)
    if not isinstance(truth, pd.DataFrame):
        truth = pd.Series(truth).to_frame("expected_log2fc")
    if isinstance(truth.index, pd.RangeIndex) and truth.shape[1] > 1:
        truth = truth.set_index("protein" if "protein" in truth else truth.columns[0])
    table = truth.rename(index=str, columns=str).apply(pd.to_numeric, errors="coerce").astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        for name in ("expected_log2fc", "log2fc"):
            if name in table:
                return table[name]
        for name in ("expected_fold_change", "fold_change"):
            if name in table:
                return np.log2(table[name])
        for prefix in ("amount_", ""):
            if all(prefix + group in table for group in pair):
                return np.log2(table[prefix + pair[0]] / table[prefix + pair[1]])
    raise DataError(
        "The truth table needs a column 'expected_log2fc' or 'fold_change', or the amounts as "
        f"'amount_{pair[0]}' and 'amount_{pair[1]}'. Its columns are {listing(truth.columns)}."
    )


def accuracy(tested: Tested, expected: Array, fdr: float) -> dict[str, float]:
    """Score a result against the truth. A protein without an estimate counts as estimated unchanged."""
    spiked, called = expected != 0, tested.fdr < fdr
    # A spike that is absent from one group has no finite ratio to miss.
    squares = np.where(np.isfinite(expected), (np.nan_to_num(tested.log2fc) - expected) ** 2, np.nan)
    strength = -np.nan_to_num(tested.p_value, nan=1.0)
    scores = {
        "mse": summaries.mean(squares),
        "mse_spiked": summaries.mean(squares[spiked]),
        "background_bias": summaries.median(tested.log2fc[~spiked]),
        "tpr": summaries.divide((called & spiked).sum(), spiked.sum()),
        "tnr": summaries.divide((~called & ~spiked).sum(), (~spiked).sum()),
        "precision": summaries.divide((called & spiked).sum(), called.sum()),
        "auc": roc_area(strength, spiked),
        "pauc": roc_area(strength, spiked, MAX_FPR),
    }
    return {name: float(value) for name, value in scores.items()}
