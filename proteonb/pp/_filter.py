"""Dropping proteins that were seen too rarely to be tested."""

from __future__ import annotations

import numpy as np

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.history import Step
from proteonb._core.messages import check_choice, counted
from proteonb.dataset import Dataset
from proteonb.errors import DataError, MethodError
from proteonb.numerics import summaries

_WHERE = {"any": "in at least one group", "every": "in every group", "overall": "over all samples"}


def check_rule(min_observed: float | None, within: str) -> None:
    """Refuse a threshold that is neither a count nor a share."""
    check_choice("within", within, _WHERE)
    if min_observed is None:
        return
    number = isinstance(min_observed, int | float | np.number) and not isinstance(min_observed, bool)
    if not number or not min_observed >= 0 or (min_observed > 1 and not float(min_observed).is_integer()):
        raise MethodError(
            "min_observed must be a count, such as 2, or a share up to 1.0, such as 0.7; not "
            f"{min_observed!r}."
        )


def filter(ds: Dataset, min_observed: float | None = 2, *, within: str = "any") -> Dataset:
    """Keep the proteins with enough measured values, in every layer.

    Imputed values and zero counts do not count as measured.

    Parameters
    ----------
    ds
        The Dataset.
    min_observed
        A count of samples (an int), a share of the group (a float up to 1.0), or None to skip the step.
    within
        ``"any"``: in at least one group, which keeps proteins that are on in one group and off in another.
        ``"every"``: in each group. ``"overall"``: ignoring groups, as is done when there are none.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame({"a": [5.0, 7.0], "b": [6.0, None]}, index=["P1", "P2"])
    >>> list(pn.pp.filter(pn.Dataset.from_frame(frame), min_observed=2).features.index)
    ['P1']
    """
    check_dataset(ds)
    check_rule(min_observed, within)
    if min_observed is None:
        return ds
    where = within if ds.groups else "overall"
    groups = np.zeros(ds.shape[1], dtype=np.intp) if where == "overall" else ds.group_codes("Filtering")
    is_share = isinstance(min_observed, float | np.floating) and min_observed <= 1
    needed = min_observed * np.bincount(groups) - 1e-9 if is_share else min_observed
    enough = summaries.count_by_group(ds.observed_mask(), groups) >= needed
    keep = enough.all(axis=1) if where == "every" else enough.any(axis=1)
    amount = f"{min_observed:.0%} of the values" if is_share else counted(int(min_observed), "value")
    rule = f"at least {amount} measured {_WHERE[where]}"
    if not keep.any():
        sizes = ", ".join(map(str, np.bincount(groups)))
        raise DataError(
            f"No {ds.noun} has {rule} (samples per group: {sizes}). Lower min_observed, or check that the "
            "groups have replicates."
        )
    params = {"min_observed": min_observed, "within": within}
    if keep.all() and any(step.step == "filter" and step.params == params for step in ds.history):
        return ds
    dropped = int((~keep).sum())
    summary = f"Kept {counted(int(keep.sum()), ds.noun)} with {rule}; dropped {dropped:,}."
    prose = f"We kept {counted(int(keep.sum()), ds.noun)} with {rule}, and dropped {dropped:,}."
    cautions: tuple[str, ...] = ()
    if is_share and min_observed == 1:
        cautions = (
            "min_observed=1.0 is a share, and asks for a value in all of the samples. For at least one "
            "value, write min_observed=1.",
        )
    details = {"n_dropped": dropped, "rule": rule}
    step = Step("filter", summary=summary, params=params, details=details, cautions=cautions, prose=prose)
    return layers.with_steps(layers.take(ds, np.flatnonzero(keep)), step)
