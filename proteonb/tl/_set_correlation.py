"""The rank test of gene sets, when the data are at hand to estimate each set's correlation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from proteonb._core.checks import check_dataset
from proteonb._core.messages import listing
from proteonb.dataset import Dataset
from proteonb.design._model import build_model
from proteonb.errors import DataError, DesignError
from proteonb.numerics import Array, Codes
from proteonb.numerics.linear.correlated_sets import correlated_set_tests
from proteonb.numerics.linear.units import independent_units, residuals

_FEWEST_DF = 2


@dataclass(frozen=True)
class Residuals:
    """What a model leaves unexplained: rows × independent samples, with their ids and degrees of freedom."""

    values: Array
    ids: pd.Index
    df: int

    def test_sets(
        self, members: Sequence[Codes], rows: pd.DataFrame, direction: str, least: float, signed: bool
    ) -> dict[str, Any]:
        """Give each set's correlation, direction and p-value. `members` are positions in `rows`."""
        p_value = np.clip(rows["p_value"].to_numpy(dtype=float), 1e-300, 1)
        if signed:
            scores = -special.ndtri(p_value / 2) * np.sign(
                np.nan_to_num(rows["log2fc"].to_numpy(dtype=float))
            )
        else:
            scores = -special.ndtri(np.minimum(p_value, 1 - 0.5 / len(p_value)))
        own = self.values[self.ids.get_indexer(rows.index)]
        correlation, statistic, df = correlated_set_tests(scores, own, self.df, members, least, signed)
        up, down = special.stdtr(df, -statistic), special.stdtr(df, statistic)
        p_values = {"up": up, "down": down, "both": 2 * np.minimum(up, down)}
        return {"p_value": p_values[direction], "correlation": correlation}


def model_residuals(
    table: pd.DataFrame, ds: Dataset, design: str | None, covariates: Sequence[str] | None
) -> Residuals:
    """Fit the model behind a result table again, and keep the residuals that its question is tested on."""
    check_dataset(ds)
    if len(absent := table.index.unique().difference(ds.ids)):
        raise DataError(
            f"The table has {ds.noun}s that the Dataset lacks, such as {listing(absent[:3])}. Pass the "
            "processed Dataset that was tested."
        )
    if table.attrs.get("scale", ds.scale) != ds.scale:
        raise DataError(
            f"The table was made from values on the {table.attrs['scale']} scale, and this Dataset's are "
            f"{ds.scale}. Pass the processed Dataset that was tested, such as workflow.apply(ds)."
        )
    recorded = table.attrs["tests"][0]["details"] if table.attrs.get("tests") else {}
    terms = [*recorded.get("covariates", []), *recorded.get("random", [])]
    if terms and design is None and not covariates:
        raise DesignError(
            f"The table's model has terms for {listing(terms)}. Pass the same design= or covariates= here."
        )
    model = build_model(ds, design, covariates, needs_group=False)
    # Without a term of its own, the question is about the intercept: ratios against zero.
    tested = model.columns.get(recorded.get("term") or "group") or [0]
    units = independent_units(ds.to_log2(), model.matrix, tested, list(model.random.values()))
    df = units.basis.shape[0] - units.basis.shape[1]
    if df < _FEWEST_DF:
        raise DesignError(
            f"The design leaves {df} residual degrees of freedom, too few to estimate correlations. Leave "
            "dataset= out, and state a correlation= to assume."
        )
    return Residuals(residuals(units.values, units.basis), ds.ids, df)
