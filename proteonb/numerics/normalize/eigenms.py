"""EigenMS (Karpievitch et al. 2009): trends that many proteins share and that the groups do not explain."""

from __future__ import annotations

import numpy as np
from scipy import special

from proteonb.numerics import Array, Codes, summaries
from proteonb.numerics.progress import track

_MIN_COMPLETE = 50
_LOOK_EVERY = 20


def group_residuals(values: Array, groups: Codes) -> Array:
    """Subtract each row's group means. A gap becomes 0."""
    return np.nan_to_num(values - summaries.mean_by_group(values, groups)[:, groups])


def find_trends(
    values: Array,
    groups: Codes,
    n_trends: int | None,
    permutations: int,
    alpha: float,
    rng: np.random.Generator,
) -> Array:
    """Give the samples × trends singular vectors of the residuals; by default those that are significant."""
    complete = ~np.isnan(values).any(axis=1)
    residuals = group_residuals(values[complete] if complete.sum() >= _MIN_COMPLETE else values, groups)
    strengths, directions = np.linalg.eigh(residuals.T @ residuals)
    strengths, directions = strengths[::-1], directions[:, ::-1]
    rank = int(np.sum(strengths > 1e-12 * strengths[0] + 1e-24 * np.nansum(values**2)))
    if n_trends is None:
        # The last dimension stays, or no variance would be left to test with.
        shares = strengths[: max(rank - 1, 0)] / strengths.sum()
        n_trends = _count_significant(residuals, groups, shares, permutations, alpha, rng)
    return directions[:, : min(n_trends, rank)]


def _count_significant(
    residuals: Array, groups: Codes, shares: Array, permutations: int, alpha: float, rng: np.random.Generator
) -> int:
    """Compare each trend's share of the variance with its share after shuffling every row on its own."""
    if not shares.size:
        return 0
    same_group = groups[:, None] == groups
    centring = np.eye(len(groups)) - same_group / same_group.sum(axis=1)
    null = np.empty((permutations, len(shares)))
    for done in track(range(1, permutations + 1), "EigenMS"):
        shuffled = rng.permuted(residuals, axis=1)
        strengths = np.linalg.eigvalsh(centring @ (shuffled.T @ shuffled) @ centring)[::-1]
        null[done - 1] = strengths[: len(shares)] / max(strengths.sum(), 1e-300)
        if done % _LOOK_EVERY and done < permutations:
            continue
        beaten = (null[:done] >= shares).sum(axis=0)
        count = int(np.argmax(np.r_[beaten > alpha * done, True]))
        # Stop once no further shuffle could plausibly change the count.
        far_out = shares > null[:done].mean(axis=0) + 6 * null[:done].std(axis=0)
        hopeless = count == len(shares) or special.bdtrc(beaten[count] - 1, done, alpha) < 1e-6
        if hopeless and far_out[:count].all():
            break
    return count


def remove_trends(values: Array, groups: Codes, trends: Array) -> Array:
    """Subtract what the trends explain of each row's residuals."""
    return values - group_residuals(values, groups) @ trends @ trends.T
