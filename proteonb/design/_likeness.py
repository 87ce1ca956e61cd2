"""How alike the samples are: the evidence from which the sheet's columns and the samples are judged."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from proteonb.dataset import Dataset
from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.fdr import benjamini_hochberg
from proteonb.numerics.linear.moderation import moderate

# With fewer well-measured proteins, chance alone would set samples apart.
FEWEST_ROWS = 50
_MOST_ROWS = 1500
_WANTED_ROWS = 300
_FEWEST_SHARED = 10
_TREND_BINS = 8
_FILLING_ROUNDS = 4
# A single protein counts at most as this many SDs, so that a few bimodal ones do not decide.
_CLIP = 5.0


class Explained(NamedTuple):
    """What a term explains once a model is fitted.

    Attributes
    ----------
    share, z
        The share of the remaining variance that it explains beyond chance, and how far that stands out.
    n_moved
        On how many proteins it has an effect of its own, at 5% FDR.
    inflation
        The F statistic of the typical protein, over what chance gives.
    df, spare_df
        The degrees of freedom that it takes, and those that it leaves.
    """

    share: float = 0.0
    z: float = 0.0
    n_moved: int = 0
    inflation: float = 1.0
    df: int = 0
    spare_df: int = 0


NO_EFFECT = Explained()


def indicators(levels: Codes) -> Array:
    """Give samples × levels, with a 1 in each sample's level."""
    return np.eye(levels.max() + 1)[levels]


def basis_of(columns: Array) -> Array:
    """Give an orthonormal basis of some columns of unit scale, whatever their rank."""
    directions, strengths, _ = np.linalg.svd(columns, full_matrices=False)
    return directions[:, strengths > 1e-7]


def residual_products(products: Array, basis: Array) -> Array:
    """Take a model, given by its orthonormal basis, out of the samples' inner products."""
    half = products - basis @ (basis.T @ products)
    return half - (half @ basis) @ basis.T


@dataclass(frozen=True, eq=False)
class Likeness:
    """Squared distances between the samples, over well-measured proteins in units of their usual noise.

    Attributes
    ----------
    distances
        Samples × samples. A difference in loading does not count.
    groups
        Each sample's group as a number from 0.
    is_informative
        Whether there were enough proteins to judge by.
    logs
        Those proteins × samples, in log2 and without the differences in loading.
    """

    distances: Array
    groups: Codes
    is_informative: bool
    logs: Array | None = None
    shrinks_noisy: bool = True

    @classmethod
    def of(cls, ds: Dataset) -> Likeness:
        """Compare the samples on the values before any imputation."""
        groups = ds.group_codes() if ds.groups else np.zeros(ds.shape[1], dtype=np.intp)
        logs = _well_measured(ds)
        if len(logs) < FEWEST_ROWS:
            return cls(1 - np.eye(len(groups)), groups, False)
        level = summaries.mean(logs, axis=1)
        centred = logs - level[:, None]
        centred -= np.nan_to_num(summaries.median(centred, axis=0))
        distances = _pairwise_variances(_standardized(centred, level, groups))
        return cls(distances, groups, bool(distances.any()), centred)

    @property
    def n_rows(self) -> int:
        return 0 if self.logs is None else len(self.logs)

    @property
    def products(self) -> Array:
        """The samples' inner products, up to terms that any model with an intercept removes."""
        return -self.distances / 2

    def noise(self, model: Array) -> Array:
        """Estimate each sample's own variance about a model. It is NaN where the model fits it exactly."""
        basis = basis_of(model)
        spare = np.eye(len(basis)) - basis @ basis.T
        # A squared residual is a known mix of all samples' variances. Of two in a pair, each gets half.
        mixing, squares = spare**2, np.diag(residual_products(self.products, basis))
        own = np.linalg.solve(mixing + 1e-6 * np.eye(len(basis)), squares)
        return np.where(np.diag(spare) > 1e-6, np.maximum(own, 1e-12), np.nan)

    def at_full_weight(self) -> Likeness:
        """Let noisy samples count in full, to see whether a known batch is what sets them apart."""
        return replace(self, shrinks_noisy=False)

    @cached_property
    def _weights(self) -> Array:
        """Shrink very noisy samples, so that one failed run neither makes nor hides a pattern."""
        if not self.shrinks_noisy:
            return np.ones(len(self.groups))
        noise = self.noise(indicators(self.groups))
        return np.sqrt(np.fmin(2 * summaries.median(noise) / noise, 1))

    def residuals(self, model: Array, units: Codes | None = None) -> tuple[Array, Array]:
        """Give the inner products of the residuals, and the map from samples to their weighted units."""
        to_units = np.diag(self._weights)
        if units is not None:
            members = indicators(units).T * self._weights**2
            to_units = members / members.sum(axis=1, keepdims=True)
            to_units *= np.sqrt(members.sum(axis=1, keepdims=True) / np.bincount(units)[:, None])
        products = to_units @ self.products @ to_units.T
        return residual_products(products, basis_of(to_units @ model)), to_units

    def explained(self, term: Array, model: Array, units: Codes | None = None) -> Explained:
        """Judge a term (samples × columns) once a model is fitted, among the samples or their units' means.

        Chance is a term that points in a random direction. That allows for proteins that vary together.
        """
        residuals, to_units = self.residuals(model, units)
        fitted = basis_of(to_units @ model)
        added = basis_of(to_units @ term - fitted @ (fitted.T @ to_units @ term))
        spare, size, total = len(residuals) - fitted.shape[1], added.shape[1], np.trace(residuals)
        if not (self.is_informative and 0 < size < spare and total > 1e-9):
            return Explained(df=size, spare_df=spare - size)
        by_chance = size / spare
        excess = np.einsum("ik,ij,jk->", added, residuals, added, optimize=True) / total - by_chance
        unevenness = max(np.sum(residuals**2) / total**2 - 1 / spare, 1e-12)
        variance = 2 * size * (spare - size) / ((spare - 1) * spare * (spare + 2)) * unevenness
        share, z = float(excess / (1 - by_chance)), float(excess / np.sqrt(variance))
        return Explained(share, z, *self._by_protein(to_units, fitted, added), size, spare - size)

    def _by_protein(self, to_units: Array, fitted: Array, added: Array) -> tuple[int, float]:
        """Test a term on each protein. Both bases are orthonormal, and have a row for each unit."""
        if self.logs is None:
            return 0, 1.0
        seen = ~np.isnan(self.logs)
        # A unit's value is the weighted mean of those of its samples that were measured.
        present = summaries.divide(seen @ to_units.T, to_units.sum(axis=1))
        values = summaries.divide(np.nan_to_num(self.logs) @ to_units.T, present)
        gaps, values = np.isnan(values), np.nan_to_num(values)
        for _ in range(_FILLING_ROUNDS if gaps.any() else 0):  # A gap on the fitted model adds no evidence.
            values = np.where(gaps, values @ fitted @ fitted.T, values)
        explained = np.sum((values @ added) ** 2, axis=1)
        left = np.sum((values - values @ fitted @ fitted.T) ** 2, axis=1) - explained
        df = np.maximum(len(fitted) - fitted.shape[1] - added.shape[1] - gaps.sum(axis=1), 0)
        prior = moderate(summaries.divide(np.maximum(left, 0), df), df.astype(float))
        ratio = summaries.divide(explained / added.shape[1], prior.variance)
        p_value = special.fdtrc(added.shape[1], prior.total_df, ratio)
        by_chance = special.fdtri(added.shape[1], summaries.median(prior.total_df), 0.5)
        n_moved = int(np.sum(benjamini_hochberg(p_value) < 0.05))
        return n_moved, float(np.nan_to_num(summaries.median(ratio) / by_chance, nan=1.0))

    def without(self, left_out: Mask) -> Likeness:
        """Leave some samples out."""
        groups = np.unique(self.groups[~left_out], return_inverse=True)[1]
        return Likeness(self.distances[np.ix_(~left_out, ~left_out)], groups, self.is_informative)


def _well_measured(ds: Dataset) -> Array:
    """Take the log2 values of up to 1,500 proteins with few gaps, or with enough counts to be logged."""
    layer = ds.layer_before("imputed")
    if is_counts := ds.scale_of("raw").name == "counts":
        quality, enough = np.nansum(ds.to_numpy("raw"), axis=1), 5.0 * ds.shape[1]
    else:
        quality, enough = summaries.count(ds.to_numpy(layer), axis=1), 0.8 * ds.shape[1]
    reached = np.sort(quality)[-min(_WANTED_ROWS, len(quality))]
    rows = np.flatnonzero(quality >= max(min(enough, reached), 2))
    rows = rows[summaries.spread_rows(ds.to_numpy("raw")[rows], _MOST_ROWS)]
    if not is_counts:
        return ds.scale_of(layer).take(rows).to_log2(ds.to_numpy(layer)[rows])
    counts = np.nan_to_num(ds.to_numpy("raw")[rows])
    depth = np.maximum(counts.sum(axis=0), 1)
    return np.log2(counts * (depth.mean() / depth) + 0.5)


def _standardized(logs: Array, level: Array, groups: Codes) -> Array:
    """Centre each protein, and divide by the SD that is usual at its abundance.

    A protein's own SD would hide the very differences between groups that show a swapped label.
    """
    centred = logs - summaries.median(logs, axis=1)[:, None]
    residuals = centred - summaries.mean_by_group(centred, groups)[:, groups]
    df = summaries.count(residuals, axis=1) - (summaries.count_by_group(~np.isnan(logs), groups) > 0).sum(
        axis=1
    )
    variance = (
        summaries.divide(np.nansum(residuals**2, axis=1), df) if df.any() else summaries.variance(centred, 1)
    )
    usual = np.empty(len(logs))
    for rows in np.array_split(np.argsort(level), min(_TREND_BINS, len(logs) // FEWEST_ROWS)):
        usual[rows] = summaries.median(variance[rows])
    return np.clip(centred / np.sqrt(np.where(usual > 1e-12, usual, 1.0))[:, None], -_CLIP, _CLIP)


def _pairwise_variances(values: Array) -> Array:
    """Give the variance of the difference of each pair of columns, over the rows that both have."""
    seen, filled = (~np.isnan(values)).astype(float), np.nan_to_num(values)
    shared, sums, squares = seen.T @ seen, filled.T @ seen, (filled**2).T @ seen
    shared[shared < _FEWEST_SHARED] = np.nan
    variances = (squares + squares.T - 2 * filled.T @ filled) / shared - ((sums - sums.T) / shared) ** 2
    # Samples that share next to nothing are as unlike as any.
    variances = np.where(np.isnan(variances), np.fmax.reduce(variances, axis=None, initial=0), variances)
    np.fill_diagonal(variances, 0)
    return np.where(variances > 1e-10, variances, 0.0)
