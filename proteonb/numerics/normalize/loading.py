"""How much more of one sample was measured than of another, from linear intensities."""

from __future__ import annotations

import numpy as np

from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.progress import track


def quotient_factors(linear: Array) -> Array:
    """Give each sample's divisor by probabilistic quotients (Dieterle et al. 2006)."""
    totals = np.nansum(linear, axis=0)
    totals = summaries.divide(totals, summaries.mean(totals[totals > 0]))
    scaled = summaries.divide(np.where(linear > 0, linear, np.nan), totals)
    return totals * summaries.median(scaled / summaries.median(scaled, axis=1)[:, None], axis=0)


def tmm_factors(linear: Array, preference: Codes, trim_ratio: float, trim_abundance: float) -> Array:
    """Give the factors, with a geometric mean of 1, that correct the totals (Robinson and Oshlack 2010).

    Of samples that are equally typical, the first in `preference` is the reference.
    """
    columns = np.ascontiguousarray(np.nan_to_num(linear[(linear > 0).any(axis=1)]).T)
    totals = columns.sum(axis=1)
    factors = np.full(len(totals), np.nan)
    filled = preference[totals[preference] > 0]
    if not filled.size:
        return factors
    shares = columns[filled] / totals[filled, None]
    upper = np.quantile(shares, 0.75, axis=1)
    if np.median(upper) > 0:
        reference = np.argmin(np.round(np.abs(upper / upper.mean() - 1), 12))
    else:
        reference = np.argmax(np.sqrt(columns[filled]).sum(axis=1))
    for sample, share in zip(track(filled, "TMM"), shares, strict=True):
        both = (share > 0) & (shares[reference] > 0)
        own, other = share[both], shares[reference][both]
        ratios = np.log2(own / other)
        kept = _central(ratios, trim_ratio) & _central(np.log2(own) + np.log2(other), trim_abundance)
        noise = ((1 / own - 1) / totals[sample] + (1 / other - 1) / totals[filled[reference]])[kept]
        usable = kept.any() and (noise > 0).all()
        factors[sample] = np.average(ratios[kept], weights=1 / noise) if usable else 0.0
    return np.exp2(factors - summaries.mean(factors))


def _central(values: Array, trim: float) -> Mask:
    """Mark what is left after trimming a share from each end. Ties go together, by their mean rank."""
    cut = int(len(values) * trim)
    if 2 * cut >= len(values):
        return np.zeros(len(values), dtype=bool)
    values = np.round(values, 10)  # Equal ratios of counts are ties, whatever their rounding.
    ordered = np.sort(values)
    ends = ordered[[cut, -cut - 1]]
    ranks = (np.searchsorted(ordered, ends) + np.searchsorted(ordered, ends, side="right") + 1) / 2
    stays = (ranks > cut + 0.75) & (ranks < len(values) - cut + 0.25)
    return (values > ends[0]) & (values < ends[1]) | np.isin(values, ends[stays])
