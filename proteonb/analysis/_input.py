"""Getting raw data with groups from whatever the user gave."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias, cast

import pandas as pd

from proteonb import io
from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.files import PathLike
from proteonb._core.messages import listing, silenced
from proteonb.analysis._code import SourceCode, attaching_code, reading_code
from proteonb.dataset import Dataset
from proteonb.design._check import Check
from proteonb.design._kinds import holds_ratios
from proteonb.errors import SampleError

Data: TypeAlias = Dataset | PathLike | Sequence[PathLike]
Sheet: TypeAlias = PathLike | pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Input:
    """The raw data, the code that makes them, and what was found amiss with them.

    `proposed` says that the groups are a guess from the samples' names.
    """

    ds: Dataset
    code: SourceCode = field(default_factory=SourceCode)
    checks: tuple[Check, ...] = ()
    proposed: bool = False

    def with_sheet(self, sheet: pd.DataFrame) -> Input:
        code = replace(self.code, labelling=(*self.code.labelling, *attaching_code(sheet)))
        return replace(self, ds=self.ds.with_samples(sheet), code=code)


def load(data: Data, samples: Sheet = None) -> Input:
    """Read the data if need be, and give them their sheet."""
    with silenced():  # The result's checks repeat what the reader warns of.
        if isinstance(data, str | os.PathLike | list | tuple):
            given = Input(io.read(data, samples=samples), SourceCode(reading_code(data, samples)))
        else:
            check_dataset(data)
            given = Input(cast(Dataset, data))
            if samples is not None:
                given = given.with_sheet(
                    samples if isinstance(samples, pd.DataFrame) else io.read_samples(samples)
                )
    raw = layers.drop_from(given.ds, "transformed")
    return replace(given, ds=raw, checks=tuple(_about_dropped_steps(given.ds)))


def with_groups(given: Input, *, needs_groups: bool) -> Input:
    """Give groups to data that lack them: those that the names suggest, or one for all if none is needed."""
    if given.ds.groups:
        return given
    if not needs_groups:
        sheet = layers.sample_table(given.ds).assign(group="all")
        return given.with_sheet(sheet.rename_axis("sample").reset_index())
    return replace(given.with_sheet(_proposed_sheet(given.ds)), proposed=True)


def about_proposed_groups(ds: Dataset) -> Check:
    sizes = layers.sample_table(ds)["group"].value_counts(sort=False)
    found = listing(f"{group} ({size})" for group, size in sizes.items())
    message = (
        f"No sample sheet gave the groups, so they were proposed from the samples' names: {found}. If they "
        "are wrong, so is every result. Check them, and give a sample sheet with any batches or subjects."
    )
    return Check("groups", "warning", message)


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
