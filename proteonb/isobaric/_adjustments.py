"""Bringing one reporter channel to the scale of another, and summarizing spectra into protein ratios."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proteonb.numerics import Array, Codes, summaries

# Methods 3 to 5 move the control towards the treated channel; the others move the treated channel.
MOVES_CONTROL = (3, 4, 5)


@dataclass(frozen=True)
class Adjustment:
    """A function of the channel that moves, and its fitted parameters."""

    apply: Callable[[Array], Array]
    parameters: dict[str, float]


def protein_ratios(treated: Array, control: Array, protein: Codes, size: int, summary: str) -> Array:
    """Give each protein's log2 ratio, of the "sum" or as the "median", from spectra with both values."""
    both = ~np.isnan(treated + control)
    treated, control, protein = treated[both], control[both], protein[both]
    if summary == "median":
        return pd.Series(np.log2(treated / control)).groupby(protein).median().reindex(range(size)).to_numpy()
    return np.log2(summaries.divide(np.bincount(protein, treated, size), np.bincount(protein, control, size)))


def peak_factor(log_ratios: Array) -> float:
    """Give the centre of the ratios' main peak: their geometric mean within two robust SDs of the median."""
    near = np.abs(log_ratios - np.median(log_ratios)) <= 2 * summaries.mad(log_ratios)
    return float(np.exp2(log_ratios[near].mean()))


def fit_line(x: Array, y: Array) -> tuple[float, float]:
    """Give the slope and intercept of least squares. NaN if x does not vary."""
    centred = x - x.mean()
    slope = np.sum(centred * (y - y.mean())) / np.sum(centred**2) if np.ptp(x) > 0 else np.nan
    return float(slope), float(y.mean() - slope * x.mean())


def adjustment(
    method: int, moving: Array, staying: Array, protein: Codes, summary: str, factor: float | None
) -> Adjustment:
    """Fit a method on the spectra with both values. `factor` is a Multi-Q factor, treated over control."""
    both = ~np.isnan(moving + staying)
    moving, staying, protein = moving[both], staying[both], protein[both]
    if method == 3:
        a, b = fit_line(moving, staying)
        return Adjustment(
            lambda values: np.where(a * values + b > 0, a * values + b, np.nan), {"a": a, "b": b}
        )
    if method == 4:
        a, b = fit_line(np.log2(moving), np.log2(staying))
        return Adjustment(lambda values: np.exp2(a * np.log2(values) + b), {"a": a, "b": b})
    if method in (5, 6):
        factor = factor or peak_factor(np.log2(staying / moving if method == 5 else moving / staying))
        scale = factor if method == 5 else 1 / factor
        return Adjustment(lambda values: values * scale, {"F": factor})
    if method == 1:
        scale = staying.sum() / moving.sum()
    elif method == 2:
        scale = np.exp2(-np.median(np.log2(moving / staying)))
    elif method == 7:
        scale = np.exp2(
            -summaries.median(protein_ratios(moving, staying, protein, protein.max() + 1, summary))
        )
    else:
        return Adjustment(lambda values: values, {})
    return Adjustment(lambda values: values * scale, {"factor": float(scale)})
