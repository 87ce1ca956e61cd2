"""The rank test of gene sets, when the data are at hand to estimate each set's correlation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from proteonb._core.checks import check_dataset
from proteonb._core.messages import listing
from proteonb.dataset import Dataset
from proteonb.design._model import build_model
from proteonb.errors import DataError, DesignError
from proteonb.numerics import Array, Codes
from proteonb.numerics.linear.correlated_sets import SetTests, correlated_set_tests
from proteonb.numerics.linear.units import independent_units, residuals

_FEWEST_DF = 2


@dataclass(frozen=True)
class Residuals:
    """What a model leaves unexplained: rows × independent samples, with their ids and degrees of freedom."""

    values: Array
    ids: pd.Index
    df: int

    def shifts(self, members: Sequence[Codes], rows: pd.DataFrame, least: float, signed: bool) -> SetTests:
        """Test whether each set has moved from the other rows. `members` are positions in `rows`."""
        own = self.values[self.ids.get_indexer(rows.index)]
        return correlated_set_tests(_z_scores(rows, signed), own, self.df, members, least, signed)


def strongest_first(
    members: Sequence[Codes], rows: pd.DataFrame, signs: Codes, signed: bool
) -> list[tuple[str, ...]]:
    """Give each set's ids, beginning with those that are most significant in the direction of its sign."""
    scores, ids = _z_scores(rows, signed), rows.index.to_numpy()
    return [
        tuple(ids[own[np.argsort(-sign * scores[own], kind="stable")]])
        for own, sign in zip(members, signs, strict=True)
    ]


def _z_scores(rows: pd.DataFrame, signed: bool) -> Array:
    """Turn p-values into normal scores: with the sign of the change, or for an F-test high if it is small."""
    p_value = np.clip(rows["p_value"].to_numpy(dtype=float), 1e-300, 1)
    if signed:
        return -special.ndtri(p_value / 2) * np.sign(np.nan_to_num(rows["log2fc"].to_numpy(dtype=float)))
    return -special.ndtri(np.minimum(p_value, 1 - 0.5 / len(p_value)))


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
            f"The design leaves {df} residual degrees of freedom, too few to estimate correlations.",
            advice="Leave dataset= out, and state a correlation= to assume.",
        )
    return Residuals(residuals(units.values, units.basis), ds.ids, df)
