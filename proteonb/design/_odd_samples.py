"""Finding single samples that are amiss: copies, swapped labels, failed runs and undeclared replicates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from proteonb.design._likeness import Likeness, basis_of, indicators, residual_products
from proteonb.design._roles import Terms
from proteonb.design._sheet_columns import crossed
from proteonb.numerics import Array, Codes, Mask, summaries

# Two injections of one vial still differ by a few percent of the variance between animals.
_COPY = 1e-3
NOISY, VERY_NOISY = 2.5, 4.0
_SPARSE, _VERY_SPARSE = 0.65, 0.55
# Moving a sample must leave the groups this many SDs apart, along the line that joins them.
_CLEAR_SEPARATION = 6.0
_SMALLEST_SEPARATION = 0.15
_OUTSTANDING = 2.0
_REPLICATE_DISTANCE = 0.55
_SHARED_DIRECTION = 0.5
# Only where a person's samples are this alike can a wrong one be told.
_TIGHT_SHARE = 0.5


class Stray(NamedTuple):
    """A sample that resembles one from another level of a column more than those of its own."""

    sample: int
    column: str
    resembles: int


@dataclass(frozen=True, eq=False)
class OddSamples:
    """What is amiss with single samples. Arrays have one value per sample.

    Attributes
    ----------
    copies, replicates
        Sets of samples that are identical, and that are far more alike than the rest of their group.
    fits_better
        The group that a sample resembles in place of its own, or −1.
    noise
        A sample's variance over that of its replicates.
    depth
        The number of proteins that it measured, over that of its replicates.
    strays
        Samples unlike the others of their subject or pair, with the column and the sample that they resemble.
    """

    copies: list[Codes]
    replicates: list[Codes]
    fits_better: Codes
    noise: Array
    depth: Array
    strays: tuple[Stray, ...] = ()

    @property
    def failed(self) -> Mask:
        is_thin = (self.depth < _VERY_SPARSE) | ((self.depth < _SPARSE) & (self.noise >= 1.5))
        return ((self.noise >= VERY_NOISY) | is_thin) & (self.fits_better < 0)

    @property
    def doubtful(self) -> Mask:
        return ((self.noise >= NOISY) | (self.depth < _SPARSE)) & (self.fits_better < 0) & ~self.failed

    @property
    def amiss(self) -> Mask:
        return self.failed | (self.fits_better >= 0)


def inspect_samples(likeness: Likeness, terms: Terms, n_measured: Codes) -> OddSamples:
    """Look at every sample beside its replicates, once batches and pairs are allowed for."""
    groups, size = likeness.groups, len(likeness.groups)
    kinds = _kinds_of_sample(terms, groups)
    usual_depth = np.array([np.median(n_measured[kinds == code]) for code in range(kinds.max() + 1)])
    depth = np.nan_to_num(summaries.divide(n_measured, usual_depth[kinds]))
    if not likeness.is_informative:
        return OddSamples([], [], np.full(size, -1), np.ones(size), np.ones(size))
    off_diagonal = likeness.distances[~np.eye(size, dtype=bool)]
    copies = _connected(likeness.distances < _COPY * np.quantile(off_diagonal, 0.75))
    adjusted = _adjusted_distances(likeness, [terms.fixed, *map(indicators, terms.levels_of("pair"))])
    fits_better = _misplaced(adjusted, groups, terms.units)
    findings = OddSamples(copies, [], fits_better, _relative_noise(likeness, terms, fits_better), depth)
    known = terms.units.copy()
    for members in copies:
        known[members] = known[members[0]]
    unpaired = _adjusted_distances(likeness, _without_pairs(terms, groups))
    replicates = _undeclared_replicates(
        _adjusted_distances(likeness, [terms.fixed]), terms.cells, known, findings.amiss
    )
    strays = tuple(stray for stray in _strays(unpaired, terms) if fits_better[stray.sample] < 0)
    return OddSamples(copies, replicates, fits_better, findings.noise, depth, strays)


def _kinds_of_sample(terms: Terms, groups: Codes) -> Codes:
    """Divide the groups by tissue, batch and the like, as long as each kind keeps three samples or so."""
    kinds = groups
    for levels in (*terms.levels_of("factor"), *terms.levels_of("batch", "covariate")):
        finer = crossed(kinds, levels)
        is_enough = np.bincount(finer)[finer] >= 3
        kinds = pd.factorize(np.where(is_enough, finer, -1 - kinds))[0] if is_enough.mean() >= 0.8 else kinds
    return kinds


def _without_pairs(terms: Terms, groups: Codes) -> list[Array]:
    batches = [
        term.levels
        for term in terms.of_kind("factor", "batch", "covariate")
        if term.spelt and term.levels is not None
    ]
    return [indicators(levels) for levels in (groups, *batches)]


def _strays(distances: Array, terms: Terms) -> Iterator[Stray]:
    """Find the samples that are far from their own subject or pair, and close to a sample of another."""
    others = ~np.eye(len(distances), dtype=bool)
    for term in terms.of_kind("subject", "pair"):
        if term.levels is None or term.share < _TIGHT_SHARE:
            continue
        is_mate = term.levels[:, None] == term.levels
        to_mate = np.where(is_mate & others, distances, np.inf).min(axis=1)
        to_stranger = np.where(is_mate, np.inf, distances)
        has_mate = np.isfinite(to_mate)
        is_far = has_mate & (to_mate > NOISY * np.median(to_mate[has_mate]))
        for sample in np.flatnonzero(is_far & (to_stranger.min(axis=1) < to_mate / 2)):
            yield Stray(int(sample), term.column, int(to_stranger[sample].argmin()))


def _connected(linked: Mask) -> list[Codes]:
    """Give the sets of two or more samples that links join."""
    if np.count_nonzero(linked) == np.trace(linked):
        return []
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(linked, directed=False)[1]
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 1)]


def _adjusted_distances(likeness: Likeness, terms: list[Array]) -> Array:
    """Take the fitted effects of all terms but the group out of the distances."""
    by_group = indicators(likeness.groups)
    others = np.hstack(terms)[:, by_group.shape[1] :]
    if not others.size:
        return likeness.distances
    # Least squares with the group in the model, so that the group's own effect stays in the values.
    within = others - by_group @ np.linalg.lstsq(by_group, others)[0]
    keep = np.eye(len(others)) - others @ np.linalg.pinv(within, rtol=1e-8)
    products = keep @ likeness.products @ keep.T
    return np.maximum(np.add.outer(np.diag(products), np.diag(products)) - 2 * products, 0)


def _to_centres(distances: Array, groups: Codes, units: Codes) -> Array:
    """Give samples × groups: the squared distance to each group's centre, from other units' samples alone."""
    counted = (units[:, None] != units).astype(float)
    membership = indicators(groups)
    totals, sizes = (distances * counted) @ membership, counted @ membership
    # Each sample's distances to its own unit's mates are left out of its group's scatter as well.
    own_totals, own_sizes = (
        indicators(units) @ (indicators(units).T @ (part * membership)) for part in (totals, sizes)
    )
    scatter = summaries.divide(
        (totals * membership).sum(axis=0) - 2 * own_totals, (sizes * membership).sum(axis=0) - 2 * own_sizes
    )
    pooled = summaries.divide((totals * membership).sum(), (sizes * membership).sum())
    return summaries.divide(totals, sizes) - np.where(np.isnan(scatter), pooled, scatter) / 2


def _misplaced(distances: Array, groups: Codes, units: Codes) -> Codes:
    """Find the samples that lie in another group, if the groups are clearly apart once those are moved."""
    everyone, nowhere = np.arange(len(groups)), np.full(len(groups), -1)
    to_centres = _to_centres(distances, groups, units)
    nearest = np.where(np.isnan(to_centres), np.inf, to_centres).argmin(axis=1)
    moved = (nearest != groups) & np.isfinite(to_centres[everyone, groups])
    proposed = np.where(moved, nearest, groups)
    if not moved.any() or len(np.unique(proposed)) <= groups.max():
        return nowhere
    to_centres = _to_centres(distances, proposed, units)
    for old, new in set(zip(groups[moved], proposed[moved], strict=True)):
        leaning = to_centres[:, old] - to_centres[:, new]
        movers = moved & (groups == old) & (proposed == new)
        sides = [leaning[~moved & (groups == code)] for code in (old, new)]
        low, high = (summaries.mean(side) for side in sides)
        scatter = np.sqrt(summaries.mean(np.r_[sides[0] - low, sides[1] - high] ** 2))
        noise = summaries.mean(to_centres[everyone, proposed][np.isin(proposed, (old, new))])
        is_clear = high - low > max(_CLEAR_SEPARATION * scatter, 4 * _SMALLEST_SEPARATION * noise)
        is_few = 2 * len(np.unique(units[movers])) < len(np.unique(units[groups == old])) + 1
        if is_clear and is_few and _stands_out(distances, proposed, (old, new)):
            nowhere[movers & (leaning > low + 0.7 * (high - low))] = new
    return nowhere


def _stands_out(distances: Array, groups: Codes, pair: tuple[int, int]) -> bool:
    """Tell whether two groups differ far more than the strongest pattern within them does.

    A few individuals can always be sorted into two kinds. But their next best division is then nearly as
    good.
    """
    members = np.isin(groups, pair)
    products, sides = (
        -distances[np.ix_(members, members)] / 2,
        indicators((groups[members] == pair[0]).astype(int)),
    )
    within, total = (
        residual_products(products, basis_of(model)) for model in (sides, np.ones((len(sides), 1)))
    )
    return bool(np.trace(total) - np.trace(within) > _OUTSTANDING * np.linalg.eigvalsh(within)[-1])


def _relative_noise(likeness: Likeness, terms: Terms, fits_better: Codes) -> Array:
    """Give each sample's variance over the usual one of its kind, or of the study if that is larger."""
    groups = np.where(fits_better < 0, likeness.groups, fits_better)
    model = np.hstack([indicators(groups), terms.fixed[:, groups.max() + 1 :]])
    kinds = _kinds_of_sample(terms, groups)

    def relative(noise: Array) -> Array:
        by_kind = np.array([summaries.median(noise[kinds == code]) for code in range(kinds.max() + 1)])
        by_kind[np.bincount(kinds) < 3] = np.nan
        return np.nan_to_num(noise / np.fmax(by_kind[kinds], summaries.median(noise)), nan=1.0)

    overall = relative(likeness.noise(model))
    # Among a subject's samples a bad run stands out more, but of two it is not clear which is the bad one.
    to_centre = np.diag(residual_products(likeness.products, basis_of(indicators(groups))))
    for levels in terms.levels_of("subject", "pair"):
        within = relative(likeness.noise(np.hstack([model, indicators(levels)])))
        furthest = np.array([to_centre[levels == level].max() for level in range(levels.max() + 1)])
        stands_out = (to_centre == furthest[levels]) & (to_centre > 1.5 * np.median(to_centre))
        overall = np.where(stands_out, np.maximum(overall, within), overall)
    return overall


def _undeclared_replicates(distances: Array, groups: Codes, units: Codes, amiss: Mask) -> list[Codes]:
    """Find tight sets within the groups that no column declares."""
    comparable = (groups[:, None] == groups) & (units[:, None] != units) & ~amiss[:, None] & ~amiss
    typical = np.zeros(groups.max() + 1)
    for code in np.unique(groups[comparable.any(axis=1)]):
        typical[code] = np.quantile(distances[comparable & (groups == code)], 0.75)
    sets = []
    for members in _connected(comparable & (distances < _REPLICATE_DISTANCE * typical[groups])):
        outside = comparable[members[0]] & ~np.isin(units, units[members])
        inner = distances[np.ix_(members, members)].max()
        # A set must be apart from the rest, and not merely lack the noise of one other sample.
        if (
            outside.sum() >= 2
            and inner < _REPLICATE_DISTANCE * distances[np.ix_(members, outside)].min() * 1.2
        ):
            sets.append(members)
    if len(sets) < 2 or _line_up_across_groups(distances, groups, sets):
        return []
    return sets


def _line_up_across_groups(distances: Array, groups: Codes, sets: list[Codes]) -> bool:
    """Tell whether the sets of different groups deviate alike, as those of a hidden batch do."""
    averages = np.zeros((len(sets), len(groups)))
    for row, members in enumerate(sets):
        averages[row, members] = 1 / len(members)
    products = averages @ residual_products(-distances / 2, basis_of(indicators(groups))) @ averages.T
    sizes = np.sqrt(np.maximum(np.diag(products), 1e-12))
    group_of = groups[[members[0] for members in sets]]
    across = np.where(group_of[:, None] != group_of, products / np.outer(sizes, sizes), 0)
    return bool(np.median(across.max(axis=1)) > _SHARED_DIRECTION)
