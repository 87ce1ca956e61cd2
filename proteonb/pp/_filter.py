"""Dropping proteins that were seen too rarely to be tested."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.history import Step, plain
from proteonb._core.messages import check_choice, counted, listing
from proteonb._core.sheet import as_label
from proteonb.dataset import Dataset
from proteonb.errors import DataError, DesignError, Message, MethodError
from proteonb.numerics import summaries

_WHERE = {"any": "in at least one group", "every": "in every group", "overall": "over all samples"}
# A count or a share; or one for each group by name, where None exempts the group.
MinObserved: TypeAlias = float | Mapping[str, float | None] | None


def check_rule(min_observed: MinObserved, within: str) -> MinObserved:
    """Refuse a threshold that is neither a count nor a share. Give the rule as plain values."""
    check_choice("within", within, _WHERE)
    if not isinstance(min_observed, Mapping):
        _check_threshold(min_observed, "min_observed")
        return plain(min_observed)
    by_group = {as_label(group): plain(least) for group, least in min_observed.items()}
    for group, least in by_group.items():
        _check_threshold(least, f"min_observed of the group {group!r}")
    if len(by_group) < len(min_observed) or all(least is None for least in by_group.values()):
        raise MethodError(
            f"min_observed needs each group's number once, as in {{'A': 2, 'B': 3}}, not {min_observed!r}."
        )
    if within == "overall":
        raise MethodError(
            'A number for each group needs within="any" or "every", as "overall" ignores the groups.'
        )
    return dict(sorted(by_group.items()))


def _check_threshold(least: float | None, name: str) -> None:
    if least is None:
        return
    is_number = isinstance(least, int | float | np.number) and not isinstance(least, bool)
    if not is_number or not least >= 0 or (least > 1 and not float(least).is_integer()):
        raise MethodError(
            f"{name} must be a count, such as 2, or a share up to 1.0, such as 0.7; not {least!r}."
        )


def _is_share(least: float) -> bool:
    return isinstance(least, float) and least <= 1


def _amount(least: float) -> str:
    return f"{least:.0%} of the values" if _is_share(least) else counted(int(least), "value")


def _by_position(ds: Dataset, by_group: Mapping[str, float | None]) -> dict[int, float]:
    """Give the thresholds by the groups' positions, without the exempt groups."""
    if set(by_group) != set(ds.groups):
        raise DesignError(
            f"min_observed names the groups {listing(by_group)}, but the data have {listing(ds.groups)}. "
            "Give each of these a number, or None to leave it out of the rule."
        )
    return {at: least for at, group in enumerate(ds.groups) if (least := by_group[group]) is not None}


def filter(ds: Dataset, min_observed: MinObserved = 2, *, within: str = "any") -> Dataset:
    """Keep the proteins with enough measured values, in every layer.

    Imputed values and zero counts do not count as measured.

    Parameters
    ----------
    ds
        The Dataset.
    min_observed
        A count of samples (an int), a share of the group (a float up to 1.0), or None to skip the step.
        A dict such as ``{"A": 2, "B": 3}`` gives each group its own; None leaves a group out of the rule.
    within
        ``"any"``: in at least one group, which keeps proteins that are on in one group and off in another.
        ``"every"``: in each group. ``"overall"``: ignoring groups, as is done when there are none.
        ANPELA's filter for each class is a dict with ``"every"``.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame({"a": [5.0, 7.0], "b": [6.0, None]}, index=["P1", "P2"])
    >>> list(pn.pp.filter(pn.Dataset.from_frame(frame), min_observed=2).features.index)
    ['P1']
    """
    check_dataset(ds)
    min_observed = check_rule(min_observed, within)
    if min_observed is None:
        return ds
    if isinstance(min_observed, Mapping):
        where, groups = within, ds.group_codes("A filter for each group")
        thresholds = _by_position(ds, min_observed)
        amounts = (f"{_amount(least)} measured in {ds.groups[at]!r}" for at, least in thresholds.items())
        rule = "at least " + (" and " if where == "every" else " or ").join(amounts)
    else:
        where = within if ds.groups else "overall"
        groups = np.zeros(ds.shape[1], dtype=np.intp) if where == "overall" else ds.group_codes("Filtering")
        thresholds = dict.fromkeys(np.unique(groups).tolist(), min_observed)
        rule = f"at least {_amount(min_observed)} measured {_WHERE[where]}"
    sizes, measured = np.bincount(groups), summaries.count_by_group(ds.observed_mask(), groups)
    needed = [least * sizes[at] - 1e-9 if _is_share(least) else least for at, least in thresholds.items()]
    enough = measured[:, list(thresholds)] >= needed  # proteins × groups
    keep = enough.all(axis=1) if where == "every" else enough.any(axis=1)
    if not keep.any():
        raise DataError(
            f"No {ds.noun} has {rule} (samples per group: {', '.join(map(str, sizes))}). Lower min_observed, "
            "or check that the groups have replicates."
        )
    params = {"min_observed": min_observed, "within": within}
    dropped = int((~keep).sum())
    summary = f"Kept {counted(int(keep.sum()), ds.noun)} with {rule}; dropped {dropped:,}."
    prose = f"We kept {counted(int(keep.sum()), ds.noun)} with {rule}, and dropped {dropped:,}."
    cautions: tuple[str, ...] = ()
    if any(_is_share(least) and least == 1 for least in thresholds.values()):
        cautions = (
            Message(
                "min_observed=1.0 is a share, and asks for a value in all of the samples.",
                "For at least one value, write min_observed=1.",
                "min_observed",
            ),
        )
    details = {"n_dropped": dropped, "rule": rule}
    step = Step("filter", summary=summary, params=params, details=details, cautions=cautions, prose=prose)
    if not dropped:
        return layers.with_step_once(ds, step)
    return layers.with_steps(layers.take(ds, np.flatnonzero(keep)), step)
