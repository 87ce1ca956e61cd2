"""Keeping a column of subjects or batches usable when a few of its cells are empty."""

from __future__ import annotations

import pandas as pd

from proteonb._core import layers
from proteonb._core.messages import listing
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._check import Check, Status
from proteonb.design._likeness import Likeness
from proteonb.design._role_finding import read_roles
from proteonb.design._variables import cell_labels

_MOST_EMPTY = 1 / 3


def complete_sheet(ds: Dataset) -> tuple[Dataset, list[Check]]:
    """Give each empty cell a level of its own, in the columns that the model or the checks then need."""
    sheet = layers.sample_table(ds)
    unknown = pd.Series(hints.UNKNOWN + ds.sample_names.astype(str), sheet.index)
    labels = {str(name): cell_labels(sheet[name]) for name in sheet.columns.drop("group")}
    completed = {
        name: column.mask(column == "", unknown).astype(object)
        for name, column in labels.items()
        if 0 < (column == "").mean() <= _MOST_EMPTY
        and column[column != ""].duplicated().any()
        and not hints.is_clinical(name)
    }
    if not completed:
        return ds, []
    trial = layers.with_sample_table(ds, sheet.assign(**completed), ds.groups)
    roles = read_roles(trial, Likeness.of(ds)).roles
    needed = [role for role in roles if role.column in completed and (role.term or role.is_technical)]
    checks = []
    for role in needed:
        empty = list(ds.sample_names[(labels[role.column] == "").to_numpy()])
        message = (
            f"{role.column!r} is empty for {listing(empty)}. Each of these was taken to share it with no "
            "other sample, which costs power. Fill in the cells that you know."
        )
        status: Status = "note" if role.kind in ("subject", "pair") else "warning"
        checks.append(Check("empty cells", status, message, empty, role.column))
    kept = {role.column: completed[role.column] for role in needed}
    return layers.with_sample_table(ds, sheet.assign(**kept), ds.groups), checks
