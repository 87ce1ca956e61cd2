"""Deciding what each gap of a Dataset says about one question, and learning why values are missing."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from proteonb._core import layers
from proteonb._core.state import CELL_PREFIX
from proteonb.dataset import Dataset
from proteonb.design._columns import is_nested, plex_columns, undeclared_plexes, whole_level_gaps
from proteonb.design._design import Design
from proteonb.methods._interface import Context
from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.linear.censored import Gaps
from proteonb.numerics.linear.gap_model import GapModel, fit_gap_model, scatter_scores

_FEWEST_GAPPED = 20
# A level of this many samples, such as a tissue, seldom lacks a protein by chance. A pair often does.
_LARGE_LEVEL = 6
# An intensity more than this far below the protein's level, in log2 units, is as good as a gap.
_FAINT = 2.0


def learn_gaps(
    ds: Dataset, logs: Array, weights: Array, groups: Codes, scatter: Array, similar: GapModel | None = None
) -> GapModel | None:
    """Fit the model of the gaps to the samples that have `weights`, if they have enough gaps.

    A whole plex's gaps lose their weights, in place.
    """
    seen, samples = ~np.isnan(logs), weights.sum(axis=0) > 0
    for plexes in plex_columns(ds, seen).values() or [undeclared_plexes(seen, groups)]:
        if plexes is not None:
            weights[whole_level_gaps(seen, plexes)] = 0
    if np.count_nonzero((weights * ~seen).any(axis=1) & seen[:, samples].any(axis=1)) < _FEWEST_GAPPED:
        return None
    codes = np.unique(groups[samples], return_inverse=True)[1]
    # Other samples may have carried a row through the filter. A stray value of it here would skew the depths.
    is_held = summaries.count_by_group(seen[:, samples], codes).max(axis=1) > 1
    rows = (
        is_held if not samples.all() and is_held.sum() >= _FEWEST_GAPPED else np.ones(len(logs), dtype=bool)
    )
    cells = np.ix_(rows, samples)
    model = fit_gap_model(logs[cells], weights[cells], codes, scatter[rows], similar)
    depths = np.zeros(len(samples))
    depths[samples] = model.depths
    return replace(model, depths=depths)


def gaps_of(logs: Array, design: Design, groups: Codes, context: Context) -> Gaps | None:
    """Weigh the gaps of the samples compared, or of all samples if those have too few. Else give None."""
    seen, everyone = ~np.isnan(logs), np.ones(len(groups), dtype=bool)
    compared = np.any(design.levels, axis=0) if design.levels else everyone
    for samples in (compared, everyone):
        gaps = context._once_per_dataset(
            ("gaps", samples.tobytes()), partial(_learn, logs, design, groups, context, samples)
        )
        if gaps is not None:
            break
    else:
        return None
    telling = ~seen & (gaps.weights > 0)
    # Where a whole batch or pair lacks a protein, that term explains the gaps as well as the group does.
    across_groups = [levels for levels in design.random.values() if not is_nested(levels, groups)]
    for levels in (*design.blocks.values(), *across_groups):
        if design.numerator.any() or not _divides_as(levels, design.levels):
            telling &= ~whole_level_gaps(seen, levels)
    return replace(gaps, telling=telling)


def _divides_as(levels: Codes, asked: tuple[Mask, ...]) -> bool:
    """Tell whether a column is one that the question is about, so that it cannot explain a gap away."""
    return bool(asked) and all(np.ptp(levels[samples]) == 0 for samples in asked)


def _learn(logs: Array, design: Design, groups: Codes, context: Context, samples: Mask) -> Gaps | None:
    seen = ~np.isnan(logs)
    # Repeated samples of a subject tend to lack the same proteins, so together they count once.
    units = [levels * (groups.max() + 1) + groups for levels in design.random.values()]
    repeats = np.max([np.ones(len(groups)), *(np.bincount(unit, samples)[unit] for unit in units)], axis=0)
    weights = np.tile(samples / repeats, (len(logs), 1))
    cells = groups
    for levels in design.blocks.values():
        sizes = np.bincount(levels, samples)
        if design.numerator.any() and (is_large := sizes >= _LARGE_LEVEL).sum() > 1:
            weights[whole_level_gaps(seen & samples, levels) & is_large[levels]] = 0
    for code, level in enumerate(design.levels):
        cells = np.where(level, cells + (code + 1) * (groups.max() + 1), cells)
    cells = np.unique(cells, return_inverse=True)[1]
    own = np.where(samples, logs, np.nan)
    unquantified = detected_levels(context.dataset, logs) > summaries.mean(own, axis=1)[:, None] - _FAINT
    weights[unquantified] = 0
    scatter = scatter_scores(own, cells)
    similar = context._shortcuts().similar_gap_model
    model = learn_gaps(context.dataset, logs, weights, cells, scatter, similar)
    return None if model is None else Gaps(logs, weights, ~seen, unquantified, scatter, model)


def detected_levels(ds: Dataset, logs: Array) -> Array:
    """Give the level, on the scale of `logs`, of each gap for which the file has an intensity; else NaN."""
    if (intensities := layers.matrices(ds).get(CELL_PREFIX + "unquantified_level")) is None:
        return np.broadcast_to(np.nan, logs.shape)
    normalization = summaries.median(logs - ds.to_log2("raw"), axis=0)
    return np.where(np.isnan(logs), np.log2(intensities) + normalization, np.nan)
