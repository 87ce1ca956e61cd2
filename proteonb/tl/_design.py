"""From the sample sheet and a user's contrasts to linear models."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from proteonb._core.messages import check_choice, listing
from proteonb._core.sheet import as_label
from proteonb.dataset import Dataset
from proteonb.errors import DesignError
from proteonb.methods import Design

Pair = tuple[str, str]
Contrasts = Sequence[Any] | None


def resolve_contrasts(ds: Dataset, contrast: Contrasts) -> list[Pair]:
    """Check one pair or several against the groups. None is each group against the first."""
    sizes = dict(zip(ds.groups, np.bincount(ds._group_codes("A test")), strict=True))
    if len(ds.groups) < 2:
        raise DesignError(
            f"A test needs two groups, and every sample is in {ds.groups[0]!r}. Check the sheet."
        )
    if contrast is None:
        contrast = [(group, ds.groups[0]) for group in ds.groups[1:]]
    several = _is_list(contrast) and len(contrast) > 0 and _is_list(contrast[0])
    pairs = []
    for pair in contrast if several else [contrast]:
        if not _is_list(pair) or len(pair) != 2:
            example = (ds.groups[1], ds.groups[0])
            raise DesignError(f"A contrast is a pair of groups, such as {example!r}, not {pair!r}.")
        numerator, denominator = map(as_label, pair)
        for group in (numerator, denominator):
            check_choice("group in the contrast:", group, ds.groups, DesignError)
        if numerator == denominator:
            raise DesignError(f"The contrast compares {numerator!r} with itself. Name two different groups.")
        pairs.append((numerator, denominator))
    if alone := [group for group in ds.groups if sizes[group] < 2 and any(group in pair for pair in pairs)]:
        raise DesignError(
            f"Only one sample is in group {listing(alone)}, and a test needs at least two replicates in each "
            "group that it compares. Correct the sheet, or choose a contrast between other groups."
        )
    return list(dict.fromkeys(pairs))


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def lost_df(ds: Dataset) -> int:
    """Count the degrees of freedom that processing has used up."""
    return sum(int(step.details.get("lost_df", 0)) for step in ds.history)


def build_design(ds: Dataset, pair: Pair) -> Design:
    """Model one mean per group. Every group informs the variance, not only the two compared."""
    codes = ds._group_codes("A test")
    columns = np.eye(len(ds.groups))
    numerator, denominator = (ds.groups.index(group) for group in pair)
    return Design(
        matrix=columns[codes],
        contrast=(columns[numerator] - columns[denominator])[None],
        numerator=codes == numerator,
        denominator=codes == denominator,
        label=f"{pair[0]} vs {pair[1]}",
        lost_df=lost_df(ds),
    )
