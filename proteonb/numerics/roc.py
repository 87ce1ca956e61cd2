"""ROC curves and their areas."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array, Mask


def roc_curve(scores: Array, positive: Mask) -> tuple[Array, Array]:
    """Give the false and true positive rates, calling high scores first and NaN last.

    Tied scores are one point, so a straight line joins them. Without both classes the rates are NaN.
    """
    if positive.all() or not positive.any():
        return np.full(2, np.nan), np.full(2, np.nan)
    scores = np.where(np.isnan(scores), -np.inf, scores)
    order = np.argsort(-scores)
    ends = np.flatnonzero(np.r_[scores[order][1:] != scores[order][:-1], True])
    true = np.cumsum(positive[order])[ends]
    false = ends + 1 - true
    return np.r_[0, false / false[-1]], np.r_[0, true / true[-1]]


def roc_area(scores: Array, positive: Mask, max_fpr: float = 1.0) -> float:
    """Give the area under the curve up to a false positive rate, as a share of a perfect curve's."""
    false, true = roc_curve(scores, positive)
    if np.isnan(false[0]):
        return np.nan
    inside = int(np.searchsorted(false, max_fpr, side="left"))
    edge = np.interp(max_fpr, false[inside - 1 : inside + 1], true[inside - 1 : inside + 1])
    return float(np.trapezoid(np.r_[true[:inside], edge], np.r_[false[:inside], max_fpr]) / max_fpr)
