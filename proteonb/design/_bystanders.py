"""Finding the samples that are not part of the study: blanks, empty channels, pools and quality controls."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.sheet import NO_GROUP
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._kinds import holds_ratios
from proteonb.design._likeness import Likeness
from proteonb.design._variables import cell_labels
from proteonb.numerics import Array, Mask, summaries

BY_NAME = "its name marks it as no study group"
_BLANK_SHARE, _THIN_SHARE = 0.25, 0.5
_BLANK_LOG2, _FAINT_LOG2 = -4.0, -2.5
_POOL_SCATTER = 0.5


def find_bystanders(ds: Dataset, asked_about: Collection[str]) -> dict[str, str]:
    """Name the groups that are not part of the study, with reasons. Those `asked_about` always are."""
    others = [group for group in ds.groups if group not in asked_about]
    labels = cell_labels(layers.sample_table(ds)["group"])
    named = [group for group in others if hints.names_non_study(group)]
    borne_out = _look_the_part(ds, labels.isin(named).to_numpy(), labels) if named else None
    found = {
        group: BY_NAME for group in named if pd.Series(borne_out, labels.index)[labels == group].mean() >= 0.5
    }
    found |= {group: "it says that the group is unknown" for group in others if group.casefold() in NO_GROUP}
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
        # The controls of a pull-down are sparse too, whatever they are called.
        may_be_control = not asked_about and (group == control or (control is None and members.sum() > 1))
        if (is_sparse or is_faint) and not may_be_control and len(ds.groups) - len(found) > 2:
            found[group] = "it holds next to no signal, as a blank does"
        elif len(ds.groups) - len(found) > 2 and _is_pool(
            likeness, studied.groups.index(group), hints.may_name_non_study(group)
        ):
            as_pool = "its samples repeat one mixture of the others, as a pool does"
            found[group] = BY_NAME if hints.may_name_non_study(group) else as_pool
    return found


def marked_bystanders(ds: Dataset) -> dict[str, Mask]:
    """Find the samples of study groups that another column of the sheet marks as blanks, pools or QC."""
    sheet, groups, found = layers.sample_table(ds), ds.group_codes(), {}
    for column in sheet.columns.drop("group"):
        labels = cell_labels(sheet[column])
        marked = labels.isin([label for label in labels.unique() if hints.names_non_study(label)]).to_numpy()
        empties_a_group = not set(groups) <= set(groups[~marked])
        if 0 < marked.mean() <= 0.5 and not empties_a_group:
            found[str(column)] = _look_the_part(ds, marked, labels)
    return {column: marked for column, marked in found.items() if marked.any()}


def _look_the_part(ds: Dataset, marked: Mask, labels: pd.Series) -> Mask:
    """Keep the marks that hold. "Empty" may mean a vector, so a blank must look like one, or like a pool."""
    doubtful = marked & labels.map(hints.names_blanks).to_numpy(dtype=bool)
    if marked.all() or not doubtful.any():
        return marked
    n_measured, signal = ds.observed_mask().sum(axis=0), _total_signal(ds)
    doubtful &= n_measured >= _THIN_SHARE * np.median(n_measured[~marked])
    doubtful &= signal >= np.median(signal[~marked]) + _FAINT_LOG2
    if not doubtful.any():
        return marked
    likeness = Likeness.of(ds)
    alike = likeness.distances[np.ix_(doubtful, doubtful)][~np.eye(doubtful.sum(), dtype=bool)]
    usual = likeness.distances[_same_group(likeness) & ~marked & ~marked[:, None]]
    repeats_one_mixture = summaries.mean(alike) < _POOL_SCATTER * summaries.mean(usual)
    return marked if repeats_one_mixture else marked & ~doubtful


def _same_group(likeness: Likeness) -> Mask:
    """Mark the pairs of two samples from one group."""
    return (likeness.groups[:, None] == likeness.groups) & ~np.eye(len(likeness.groups), dtype=bool)


def _total_signal(ds: Dataset) -> Array:
    return np.log2(np.nansum(ds.scale_of("raw").to_linear(ds.to_numpy("raw")), axis=0) + 1e-9)


def _is_pool(likeness: Likeness, code: int, is_named_so: bool) -> bool:
    """A pool varies less than the study groups do, and lies in the middle of them."""
    members, distances = likeness.groups == code, likeness.distances
    if members.sum() < 2 or not likeness.is_informative:
        return is_named_so
    same_group = _same_group(likeness)
    own = distances[same_group & members].mean()
    usual = summaries.mean(distances[same_group & ~members])
    among_others = distances[np.ix_(~members, ~members)].mean()
    off_centre = distances[np.ix_(members, ~members)].mean() - among_others / 2 - own / 2
    if is_named_so:
        return bool(off_centre < among_others / 4 or own < _POOL_SCATTER * usual)
    return bool(own < _POOL_SCATTER * usual and off_centre < among_others / 8)
