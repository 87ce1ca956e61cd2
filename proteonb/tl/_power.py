"""How many replicates a study needs, judged from a pilot."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import TypeVar

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.parameters import Parameter
from proteonb.dataset import Dataset
from proteonb.design._model import build_model
from proteonb.errors import DataError, MethodError
from proteonb.numerics import summaries
from proteonb.numerics.linear.least_squares import fit_rows
from proteonb.numerics.linear.moderation import moderate

T = TypeVar("T")

_FEWEST_PROTEINS = 20
_REPRESENTATIVES = 500


def power(
    ds: Dataset,
    *,
    sizes: Sequence[int] = (3, 4, 5, 6, 8, 10, 12, 15, 20, 30),
    fold_changes: Sequence[float] = (1.2, 1.5, 2, 3),
    fdr: float = 0.05,
    changed: float = 0.1,
    design: str | None = None,
    covariates: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Estimate from a pilot study what share of the changes a two-group study of each size would find.

    The planned study is taken to have the pilot's noise, gaps and design, and to be tested by the moderated
    t-test. Imputed values are left out.

    Parameters
    ----------
    ds
        The pilot, normalized, with replicates in at least one group.
    sizes
        Biological replicates in each group.
    fold_changes
        Ratios between the groups, above 1.
    fdr
        The false discovery rate that will be accepted.
    changed
        The share of proteins that are expected to change. The fewer they are, the harder they are to find.
    design, covariates
        The pilot's model, as in `differential`. With ``(1|subject)``, a size counts subjects, each measured
        as often as in the pilot.

    Returns
    -------
    pandas.DataFrame
        A row for each ``n_per_group`` and ``fold_change``, with its ``power``. ``attrs`` has the settings,
        and the pilot's ``median_sd`` in log2 units.

    Examples
    --------
    >>> import proteonb as pn
    >>> pilot = pn.Workflow(impute=None).apply(pn.datasets.simulate(n_proteins=500).dataset)
    >>> table = pn.tl.power(pilot, sizes=[3, 10], fold_changes=[1.5])
    >>> table["power"].is_monotonic_increasing
    True
    """
    from proteonb.numerics.linear.power import power_at_fdr
    from proteonb.numerics.linear.units import independent_units

    check_dataset(ds)
    sizes = _each_checked(sizes, Parameter(kind=int, minimum=2, default=3), "sizes")
    fold_changes = _each_checked(
        fold_changes, Parameter(kind=float, minimum=1.001, default=2), "fold_changes"
    )
    share = Parameter(kind=float, minimum=1e-6, maximum=0.99, default=0.05)
    fdr, changed = share.check(fdr, "fdr"), share.check(changed, "changed")

    model = build_model(ds, design, covariates)
    measured = ds.to_log2(ds.layer_before("imputed"))
    units = independent_units(
        measured, model.matrix, model.columns.get("group", []), [*model.random.values()]
    )
    n_units, rank = units.basis.shape
    lost_df = layers.layer_state(ds).lost_df(ds.sample_names, model.covariates)
    fit = fit_rows(units.values, units.basis, np.ones(rank), lost_df)
    rows = np.flatnonzero(fit.variance > 0)
    if len(rows) < _FEWEST_PROTEINS:
        raise DataError(
            f"Only {len(rows)} {ds.noun}s of the pilot vary between replicates, and estimating the noise "
            f"takes at least {_FEWEST_PROTEINS}. Use a pilot with replicates in at least one group."
        )
    abundance = summaries.mean(units.values[rows], axis=1)
    prior = moderate(fit.variance[rows], fit.df[rows], abundance)

    # Proteins evenly spread over the range of abundance stand for all.
    chosen = np.argsort(abundance, kind="stable")[np.linspace(0, len(rows) - 1, _REPRESENTATIVES).astype(int)]
    # A protein seen in one group only has changed, so the groups in which it was seen tell its share of gaps.
    unit_group = ds.group_codes()[np.unique(units.unit_of, return_index=True)[1]]
    n_seen = summaries.count_by_group(~np.isnan(units.values[rows[chosen]]), unit_group)
    seen_share = n_seen.sum(axis=1) / ((n_seen > 0) @ np.bincount(unit_group))
    # Pairs and blocks take the same share of the planned study's degrees of freedom as of the pilot's.
    df_share = min((n_units - rank) / max(n_units - len(ds.groups), 1), 1)

    def power_for(size: int, fold_change: float) -> float:
        n_values = size * seen_share
        df = df_share * np.maximum(2 * n_values - 2, 0)
        prior_variance = prior.prior_variance[chosen]
        return power_at_fdr(prior_variance, float(prior.df), n_values, df, np.log2(fold_change), changed, fdr)

    table = pd.DataFrame(
        [(size, ratio, power_for(size, ratio)) for ratio, size in product(fold_changes, sizes)],
        columns=["n_per_group", "fold_change", "power"],
    )
    table.attrs = {
        "fdr": fdr,
        "changed": changed,
        "median_sd": float(np.sqrt(np.median(prior.variance))),
        "pilot_df": n_units - rank,
        "simulated": bool(ds.info.get("simulated")),
    }
    return table


def _each_checked(values: Sequence[T], parameter: Parameter, name: str) -> list[T]:
    listed = list(values) if pd.api.types.is_list_like(values) else [values]
    if not listed:
        raise MethodError(f"{name} is empty. Give at least one number.")
    return sorted({parameter.check(value, f"Each of {name}") for value in listed})
