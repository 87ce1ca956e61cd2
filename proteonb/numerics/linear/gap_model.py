"""Why values are missing: a detection curve for each sample, and gaps that fall at any abundance.

A protein has a detectability t, in logits: its log2 abundance times a slope, plus a normal term of its own.
Sample j measures it with probability (1 − loss) × expit(t + depth_j). The loss is the share of values that go
missing above the detection limit. It is small for most proteins and large for a few, such as genetic variants
and wrong identifications. Those few are rarer among abundant proteins, and among precisely measured ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, sparse, special

from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.linear import moderation

# The integrals over t and over the loss are sums over these nodes.
STEP = 0.5
GRID = np.arange(-9, 12.1, STEP)
LOSSES = np.array([0.0, 0.06, 0.5])
_MOST_GAPPED_ROWS = 1500
# Three complete replicates cannot show that gaps at random never happen.
_LEAST_SHARE = 1e-3
_TINY = 1e-300
_WILDEST_SCATTER = 2.5
# The log odds of a loss fall by at most this much for each log2 of abundance, and for each unit of precision.
_STEEPEST_RISK = 3.0


@dataclass(frozen=True)
class GapModel:
    """A fitted model.

    `depths` has a logit for each sample. `shares` are those of the losses among typical proteins, and `risks`
    say how the log odds of any loss change with a protein's abundance and with its scatter.
    """

    depths: Array
    centre: float
    slope: float
    intercept: float
    spread: float
    shares: Array
    risks: Array

    @property
    def random_loss(self) -> float:
        """The share of a typical protein's values that go missing above the detection limit."""
        return float(self.shares @ LOSSES)

    @cached_property
    def _curve(self) -> Array:
        """Samples × 1 × grid: the chance that a value is above the detection limit."""
        return special.expit(self.depths[:, None, None] + GRID)

    @cached_property
    def _chances(self) -> tuple[Array, Array]:
        """Samples × losses × grid: the chances of a measured value and of a gap.

        The second is not taken as one minus the first, which would round to zero in a sample without gaps.
        """
        kept = 1 - LOSSES[:, None]
        below_limit = special.expit(-self.depths[:, None, None] - GRID)
        return np.maximum(kept * self._curve, _TINY), np.maximum(LOSSES[:, None] + kept * below_limit, _TINY)

    @cached_property
    def log_chances(self) -> tuple[Array, Array]:
        """The log chances of a measured value and of a gap, each samples × losses × grid."""
        measured, missing = self._chances
        return np.log(measured), np.log(missing)

    @cached_property
    def gap_pull(self) -> Array:
        """Samples × losses × grid: how fast the log chance of a gap falls as t rises."""
        measured, missing = self._chances
        return measured * (1 - self._curve) / missing

    def prior(self, abundance: Array) -> tuple[Array, Array]:
        """Give each row's chances of the grid's nodes, and the nodes' distances from its mean in SDs."""
        mean = np.clip(self.intercept + self.slope * (abundance - self.centre), GRID[0], GRID[-1])
        distance = (GRID - mean[:, None]) / self.spread
        chances = np.exp(-0.5 * distance**2)
        return chances / chances.sum(axis=1, keepdims=True), distance

    def traits(self, abundance: Array, scatter: Array) -> Array:
        """Give rows × 2: what the `risks` multiply. Below the centre, loss and detection look alike."""
        return np.column_stack([np.maximum(abundance - self.centre, 0), scatter])

    def shares_at(self, traits: Array) -> Array:
        """Give rows × losses: each row's prior chance of each loss."""
        odds = self.shares * np.exp(np.outer(traits @ self.risks, LOSSES > 0))
        return odds / odds.sum(axis=1, keepdims=True)

    def likelihood(self, measured: Array, missing: Array) -> tuple[Array, Array]:
        """Give rows × losses × grid: the chance of the gaps; and each row's log divisor."""
        log_measured, log_missing = self.log_chances
        joint = (missing @ log_missing.reshape(len(self.depths), -1)).reshape(-1, len(LOSSES), len(GRID))
        # A measured value has passed the detection limit and escaped the loss, so its log chance is a sum.
        joint += (measured @ log_measured[:, 0])[:, None, :]
        joint += measured.sum(axis=1)[:, None, None] * np.log1p(-LOSSES)[:, None]
        top = joint.max(axis=(1, 2))
        joint -= top[:, None, None]
        np.exp(joint, out=joint)
        return joint, top

    def posterior(self, abundance: Array, scatter: Array, measured: Array, missing: Array) -> Array:
        """Give the rows × losses × grid posterior.

        `measured` and `missing` are rows × samples, and hold the weight with which each cell counts.
        """
        joint, _ = self.likelihood(measured, missing)
        joint *= self.prior(abundance)[0][:, None, :]
        joint *= self.shares_at(self.traits(abundance, scatter))[:, :, None]
        joint /= np.maximum(joint.sum(axis=(1, 2)), _TINY)[:, None, None]
        return joint


def scatter_scores(values: Array, groups: Codes) -> Array:
    """Tell how much each row scatters within the groups, as a normal score among rows of its abundance."""
    means = summaries.mean_by_group(values, groups)
    df = (summaries.count(values, axis=1) - summaries.count(means, axis=1)).astype(float)
    variance = summaries.divide(np.nansum((values - means[:, groups]) ** 2, axis=1), df)
    prior = moderation.moderate(variance, df, summaries.mean(means, axis=1))
    rank = special.fdtr(df, np.minimum(prior.df, 1e3), summaries.divide(variance, prior.prior_variance))
    return np.clip(np.nan_to_num(special.ndtri(rank)), -_WILDEST_SCATTER, _WILDEST_SCATTER)


def fit_gap_model(
    values: Array, weights: Array, groups: Codes, scatter: Array, similar: GapModel | None = None
) -> GapModel:
    """Fit by maximum likelihood. `weights` is rows × samples, and 0 where a gap says nothing of abundance.

    A protein that a whole group lacks may really be absent there. The likelihood allows for a share of such
    proteins, so that they pass neither for random loss nor for shallow runs.

    `scatter` comes from `scatter_scores`. `similar` is a fit to nearly the same values. The search then
    starts from it, and ends sooner.
    """
    abundance = summaries.mean(summaries.mean_by_group(values, groups), axis=1)
    seen = ~np.isnan(values)
    rows, repeats = _representatives(abundance, seen, weights)
    abundance, seen, weights, centre = abundance[rows], seen[rows], weights[rows], np.nanmedian(abundance)
    measured, missing = weights * seen, weights * ~seen
    in_empty_group = (summaries.count_by_group(seen, groups) == 0)[:, groups]
    maybe_absent = np.flatnonzero((missing * in_empty_group).any(axis=1))
    # Those proteins come a second time, without the gaps of their empty groups.
    abundance, measured = np.r_[abundance, abundance[maybe_absent]], np.r_[measured, measured[maybe_absent]]
    missing = np.r_[missing, (missing * ~in_empty_group)[maybe_absent]]
    scatter = np.r_[scatter[rows], scatter[rows][maybe_absent]]
    n_rows, n_samples = seen.shape
    # In a small study few patterns of gaps occur, and rows with the same one share its likelihood.
    cells = np.ascontiguousarray(np.hstack([measured, missing]), dtype=float)
    _, first, pattern = np.unique(
        cells.view(f"V{cells[0].nbytes}")[:, 0], return_index=True, return_inverse=True
    )
    rates = special.logit((repeats @ measured[:n_rows] + 1e-3) / (repeats @ weights + 2e-3))
    measured, missing = measured[first], missing[first]
    by_pattern = sparse.csr_array((np.ones(len(pattern)), (pattern, np.arange(len(pattern)))))
    # The depths and the rest are put on like scales, which the optimizer needs to converge quickly.
    depth_unit = np.sqrt(n_samples)

    def unpack(point: Array) -> tuple[GapModel, float]:
        slope, intercept, spread, absent, small, large, *risks = point[n_samples:]
        depths = depth_unit * (point[:n_samples] - point[:n_samples].mean())
        shares = special.softmax([0, small, large])
        model = GapModel(depths, float(centre), slope, intercept, spread, shares, np.array(risks))
        return model, float(special.expit(absent))

    def loss(point: Array) -> tuple[float, Array]:
        model, absent = unpack(point)
        likelihood, top = model.likelihood(measured, missing)
        prior, distance = model.prior(abundance)
        traits = model.traits(abundance, scatter)
        shares = model.shares_at(traits)
        full = likelihood[pattern] * prior[:, None, :]
        full *= shares[:, :, None]
        joint = np.einsum("ilk->ik", full)
        evidence = np.maximum(joint.sum(axis=1), _TINY)
        each = top[pattern] + np.log(evidence)
        ordinary, if_absent = each[:n_rows] + np.log1p(-absent), each[n_rows:] + np.log(absent)
        total = ordinary.copy()
        total[maybe_absent] = np.logaddexp(ordinary[maybe_absent], if_absent)
        share = np.r_[np.exp(ordinary - total), np.exp(if_absent - total[maybe_absent])]
        share *= np.r_[repeats, repeats[maybe_absent]]
        weight = (share / evidence)[:, None]
        full *= weight[:, :, None]
        posterior = (by_pattern @ full.reshape(len(full), -1)).reshape(likelihood.shape)
        by_depth = _scores_of_depths(model, posterior, measured, missing)
        by_odds = (np.einsum("ilk->il", full) - shares * share[:, None])[:, 1:]
        by_losses = np.r_[by_odds.sum(axis=0), by_odds.sum(axis=1) @ traits]
        by_curve = _scores_of_prior(model, joint * weight - prior * share[:, None], distance, abundance)
        by_absent = share[n_rows:].sum() - absent
        gradient = np.r_[depth_unit * (by_depth - by_depth.mean()), by_curve, by_absent, by_losses]
        return -float(total @ repeats), -gradient

    start = np.r_[
        1.5 * (rates - rates.mean()) / depth_unit, 1.2, 2 * rates.mean(), 1.5, -5, -3, -4, -0.3, 0.5
    ]
    tolerance = 2e-6
    if similar is not None and len(similar.depths) == n_samples:
        intercept = similar.intercept + similar.slope * np.clip(centre - similar.centre, -1, 1)
        curve, losses = (
            [similar.slope, intercept, similar.spread],
            np.log(similar.shares[1:] / similar.shares[0]),
        )
        start = np.r_[similar.depths / depth_unit, curve, -5, losses, similar.risks]
        tolerance = 1e-4
    least = np.log(_LEAST_SHARE)
    bounds: list[tuple[float | None, float | None]] = [(None, None)] * n_samples
    bounds += [(0, 4), (-9, 20), (0.5, 6), (least, 0), (least, 5), (least, 5)]
    bounds += [(-_STEEPEST_RISK, 0), (0, _STEEPEST_RISK)]
    options = {"ftol": tolerance, "maxfun": 80}
    return unpack(optimize.minimize(loss, start, jac=True, bounds=bounds, options=options).x)[0]


def _scores_of_depths(model: GapModel, posterior: Array, measured: Array, missing: Array) -> Array:
    """Give the log likelihood's derivatives by the depths, from each pattern's posterior."""
    over_grid, flat = posterior.sum(axis=1), posterior.reshape(len(posterior), -1)
    above = (measured.T @ over_grid * (1 - model._curve[:, 0])).sum(axis=1)
    below = (missing.T @ flat * model.gap_pull.reshape(len(model.depths), -1)).sum(axis=1)
    return above - below


def _scores_of_prior(model: GapModel, surplus: Array, distance: Array, abundance: Array) -> list[float]:
    """Give the derivatives by slope, intercept and spread. `surplus` is the posterior less the prior."""
    moved = surplus * distance
    mean = model.intercept + model.slope * (abundance - model.centre)
    by_mean = moved.sum(axis=1) / model.spread * ((mean > GRID[0]) & (mean < GRID[-1]))
    return [by_mean @ (abundance - model.centre), by_mean.sum(), np.vdot(moved, distance) / model.spread]


def _representatives(abundance: Array, seen: Mask, weights: Array) -> tuple[Codes, Array]:
    """Choose rows evenly by abundance, and give the share of all rows that each stands for.

    Rows without gaps differ only in abundance, so a few suffice. Abundant rows with gaps are rare, and show
    the random loss, so all of those are kept.
    """
    order = np.argsort(abundance, kind="stable")[: summaries.count(abundance)]
    has_gaps = np.count_nonzero(weights * ~seen, axis=1)[order] > 0
    abundant = np.arange(len(order)) > 0.6 * len(order)
    strata = (
        (~has_gaps, 100),
        (has_gaps & ~abundant, _MOST_GAPPED_ROWS // 2),
        (has_gaps & abundant, _MOST_GAPPED_ROWS // 2),
    )
    rows, repeats = [], []
    for members, most in strata:
        size = min(most, members.sum())
        rows.append(order[members][((np.arange(size) + 0.5) * members.sum() / max(size, 1)).astype(int)])
        repeats.append(np.full(size, members.sum() / max(size, 1)))
    return np.concatenate(rows), np.concatenate(repeats) / len(order)
