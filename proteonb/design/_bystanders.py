"""Finding the samples that are not part of the study: blanks, empty channels, pools and quality controls."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._kinds import holds_ratios
from proteonb.design._likeness import Likeness
from proteonb.numerics import Array, summaries

_BLANK_SHARE = 0.25
_BLANK_LOG2 = -4.0
_POOL_SCATTER = 0.5


def find_bystanders(ds: Dataset, asked_about: Collection[str]) -> dict[str, str]:
    """Name the groups that are not part of the study, with reasons. Those `asked_about` always are."""
    others = [group for group in ds.groups if group not in asked_about]
    found = {group: "its name marks it as no study group" for group in others if hints.names_non_study(group)}
    if len(ds.groups) - len(found) < 2 and not asked_about and not holds_ratios(ds):
        return {}  # With nothing else to compare, the names must be the study's own.
    candidates = [group for group in others if group not in found]
    if not candidates or len(ds.groups) - len(found) <= 2:
        return found
    studied = ds.select(groups=[group for group in ds.groups if group not in found])
    codes, likeness = studied.group_codes(), Likeness.of(studied)
    n_measured, signal = studied.observed_mask().sum(axis=0), _total_signal(studied)
    control = hints.control_among(
        tuple(group for group in studied.groups if not hints.may_name_non_study(group))
    )
    for group in candidates:
        members = codes == studied.groups.index(group)
        is_sparse = np.median(n_measured[members]) < _BLANK_SHARE * np.median(n_measured[~members])
        is_faint = np.median(signal[members]) < np.median(signal[~members]) + _BLANK_LOG2
        # The controls of a pull-down are sparse too.
        if (is_sparse or is_faint) and (asked_about or group != control) and len(ds.groups) - len(found) > 2:
            found[group] = "it holds next to no signal, as a blank does"
        elif len(ds.groups) - len(found) > 2 and _is_pool(
            likeness, studied.groups.index(group), hints.may_name_non_study(group)
        ):
            found[group] = "its samples repeat one mixture of the others, as a pool does"
    return found


def _total_signal(ds: Dataset) -> Array:
    return np.log2(np.nansum(ds.scale_of("raw").to_linear(ds.to_numpy("raw")), axis=0) + 1e-9)


def _is_pool(likeness: Likeness, code: int, is_named_so: bool) -> bool:
    """A pool varies less than the study groups do, and lies in the middle of them."""
    members, distances = likeness.groups == code, likeness.distances
    if members.sum() < 2 or not likeness.is_informative:
        return is_named_so
    same_group = (likeness.groups[:, None] == likeness.groups) & ~np.eye(len(members), dtype=bool)
    own = distances[same_group & members].mean()
    usual = summaries.mean(distances[same_group & ~members])
    among_others = distances[np.ix_(~members, ~members)].mean()
    off_centre = distances[np.ix_(members, ~members)].mean() - among_others / 2 - own / 2
    if is_named_so:
        return bool(off_centre < among_others / 4 or own < _POOL_SCATTER * usual)
    return bool(own < _POOL_SCATTER * usual and off_centre < among_others / 8)
