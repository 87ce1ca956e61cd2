"""Keeping a column of the sheet usable when a few of its cells are empty."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from proteonb._core import layers
from proteonb._core.messages import listing
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._check import Check, Status
from proteonb.design._roles import RoleName
from proteonb.design._sheet_columns import SheetColumn, sheet_columns
from proteonb.design._survey import Survey
from proteonb.errors import DesignError

_MOST_EMPTY = 1 / 3


def complete_sheet(ds: Dataset, declared: Mapping[str, RoleName]) -> tuple[Dataset, list[Check]]:
    """Fill the empty cells of the columns that the model or the checks then need."""
    gapped = [column for column in sheet_columns(ds) if (column.labels == "").any()]
    filled = {}
    for column in gapped:
        role, empty = declared.get(column.name), column.labels == ""
        is_fillable = empty.mean() <= _MOST_EMPTY and role not in ("factor", "time")
        if role not in (None, "ignore") and not is_fillable:
            raise DesignError(
                f"The sample sheet gives no {column.name!r} for {listing(ds.sample_names[empty])}, so it "
                f"cannot be a {role}. Fill it in, or leave those samples out."
            )
        if is_fillable and role != "ignore":
            filled[column.name] = _filled(column, role)
    if not filled:
        return ds, []
    sheet = layers.sample_table(ds)
    trial = Survey(layers.with_sample_table(ds, sheet.assign(**filled), ds.groups), declared)
    roles, checks = trial.terms.roles, []
    needed = [
        name
        for name in filled
        if roles[name].name != "ignore" or roles[name].other or roles[name].column.is_technical
    ]
    for column in (each for each in gapped if each.name in needed):
        samples = list(ds.sample_names[(column.labels == "").to_numpy()])
        is_amount = filled[column.name].dtype.kind == "f"
        taken = "to have the median" if is_amount else "to share it with no other sample, which costs power"
        message = (
            f"{column.name!r} is empty for {listing(samples, 4)}. Each of these was taken {taken}. Fill in "
            "the cells that you know."
        )
        status: Status = "note" if roles[column.name].name in ("subject", "replicate") else "warning"
        checks.append(Check("empty cells", status, message, samples, column.name))
    return layers.with_sample_table(
        ds, sheet.assign(**{name: filled[name] for name in needed}), ds.groups
    ), checks


def _filled(column: SheetColumn, role: RoleName | None) -> pd.Series:
    """Give an empty cell the median of an amount, or else a level of its own."""
    labels, empty = column.labels, column.labels == ""
    numbers = pd.to_numeric(labels, errors="coerce").astype(float)
    is_guessed_amount = hints.is_trait(column.name) or labels[~empty].nunique() > 0.6 * (~empty).sum()
    is_amount = role == "covariate" or (
        role is None and is_guessed_amount and not hints.names_subjects(column.name)
    )
    if is_amount and numbers[~empty].notna().all():
        return numbers.fillna(numbers.median())
    return labels.mask(empty, pd.Series(hints.UNKNOWN + labels.index.astype(str), labels.index)).astype(
        object
    )
