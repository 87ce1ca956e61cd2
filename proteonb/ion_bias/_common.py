"""The common set: the ions believed not to change, on which the curves are fitted."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb._core.ions import check_ions, ion_mask, measured_log2
from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.ion_bias._stepwise import rank_invariant
from proteonb.ion_bias._variables import PURPOSE, IonChoice
from proteonb.numerics import Mask

MIN_COMMON = 50


def invariant_set(ds: Dataset, *, size: int | None = None) -> pd.Index:
    """Find the ions whose intensity rank varies least between runs, after Pelz et al. 2008.

    Of the ions measured in every run, the most variable are discarded in four rounds.

    Parameters
    ----------
    ds
        A Dataset of ions. Its raw layer is ranked.
    size
        How many to keep; by default half of those measured in every run.

    Examples
    --------
    >>> import proteonb as pn
    >>> len(pn.ion_bias.invariant_set(pn.datasets.simulate_ions(n_ions=400, missing=0).dataset))
    200
    """
    check_ions(ds, PURPOSE)
    values = measured_log2(ds, "raw")
    complete = int((~np.isnan(values)).all(axis=1).sum())
    if complete < 2:
        raise DataError(
            f"The invariant set comes from the ions measured in every run, and there are {complete}. Leave "
            'out the sparsest runs, or use common="all".'
        )
    size = Parameter(kind=int, minimum=1, maximum=complete).check(size, "size")
    return ds.ids[rank_invariant(values, size or complete // 2)]


def common_set(ds: Dataset, common: IonChoice | None) -> tuple[Mask, str]:
    """Resolve the user's choice into a mask, with its name in prose."""
    name = common[0] if isinstance(common, list) and len(common) == 1 else common
    if common is None or (isinstance(name, str) and name == "all"):
        return np.ones(ds.shape[0], bool), "all ions"
    if isinstance(name, str) and name == "invariant":
        mask = ds.ids.isin(invariant_set(ds))
        return mask, f"the rank-invariant set of {counted(int(mask.sum()), 'ion')}"
    mask = ion_mask(ds, common, 'The common set, which may also be "all" or "invariant",')
    return mask, f"the given set of {counted(int(mask.sum()), 'ion')}"


def check_enough(common: Mask, runs: str) -> None:
    """Refuse to fit curves on a handful of ions."""
    if common.sum() < MIN_COMMON:
        raise DataError(
            f"{runs} share only {counted(int(common.sum()), 'ion')} of the common set, and the curves need "
            f"{MIN_COMMON}. Widen the common set, leave that run out, or use median normalization."
        )
