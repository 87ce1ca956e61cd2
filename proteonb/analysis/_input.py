"""Getting raw data with groups from whatever the user gave."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import pandas as pd

from proteonb import io
from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.files import PathLike
from proteonb._core.messages import listing
from proteonb.analysis._code import reading_code, sheet_code
from proteonb.dataset import Dataset
from proteonb.design._check import Check
from proteonb.design._kinds import holds_ratios
from proteonb.errors import SampleError

Data: TypeAlias = Dataset | PathLike | Sequence[PathLike]
Sheet: TypeAlias = PathLike | pd.DataFrame | None


@dataclass(frozen=True)
class Input:
    """The raw data, the lines of code that make them, and a warning if their groups were proposed."""

    ds: Dataset
    code: list[str]
    checks: list[Check]


def load(data: Data, samples: Sheet, *, needs_groups: bool = True) -> Input:
    """Read the data if need be, and give them their sheet."""
    if isinstance(data, str | os.PathLike | list | tuple):
        ds, code = io.read(data, samples=samples), reading_code(data, samples)
    else:
        check_dataset(data)
        ds, code = cast(Dataset, data), []
        if samples is not None:
            sheet = samples if isinstance(samples, pd.DataFrame) else io.read_samples(samples)
            ds, code = ds.with_samples(sheet), _attaching(sheet)
    checks = _about_dropped_steps(ds)
    ds = layers.drop_from(ds, "transformed")
    if ds.groups:
        return Input(ds, code, checks)
    if not needs_groups:
        sheet = layers.sample_table(ds).assign(group="all").rename_axis("sample").reset_index()
        return Input(ds.with_samples(sheet), code + _attaching(sheet), checks)
    sheet = _proposed_sheet(ds)
    ds = ds.with_samples(sheet)
    sizes = sheet["group"].value_counts(sort=False)
    found = listing(f"{group} ({size})" for group, size in sizes.items())
    message = (
        f"No sample sheet gave the groups, so they were proposed from the samples' names: {found}. If they "
        "are wrong, so is every result. Check them, and give a sample sheet with any batches or subjects."
    )
    return Input(ds, code + _attaching(sheet), [*checks, Check("groups", "warning", message)])


def _about_dropped_steps(ds: Dataset) -> list[Check]:
    if ds.layer_name() in ("raw", "transformed"):
        return []
    is_corrected = len(layers.layer_state(ds).corrections) > len(layers.layer_state(ds, "raw").corrections)
    lost = "batch correction" if is_corrected else "normalization or imputation"
    message = (
        f"The data were already processed, but an analysis starts from the raw values, so their {lost} was "
        "not used. To use it, make it a step of the analysis's workflow."
    )
    return [Check("processing", "warning" if is_corrected else "note", message)]


def _attaching(sheet: pd.DataFrame) -> list[str]:
    return [*sheet_code(sheet), "ds = ds.with_samples(sheet)"]


def _proposed_sheet(ds: Dataset) -> pd.DataFrame:
    sheet = io.propose_samples(ds)
    if (sheet["group"] != "").all():
        return sheet
    if holds_ratios(ds):  # Replicates of one ratio are tested against zero.
        return sheet.assign(group="ratio")
    raise SampleError(
        f"An analysis needs groups, and the names {listing(ds.sample_names, 4)} show none. Give a sample "
        "sheet with the columns 'sample' and 'group'."
    )
