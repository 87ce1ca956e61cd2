"""Getting raw data with groups from whatever the user gave."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, cast

import pandas as pd

from proteonb import io
from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.files import PathLike
from proteonb._core.messages import silenced
from proteonb.analysis._code import SourceCode, attaching_code, reading_code
from proteonb.analysis._own_normalization import raw_values
from proteonb.dataset import Dataset
from proteonb.design._check import Check

Data: TypeAlias = Dataset | PathLike | Sequence[PathLike]
Sheet: TypeAlias = PathLike | pd.DataFrame | None
# DIA-NN's own matrices hold a protein to 1% in the whole experiment, and to this in each run.
RUN_Q_VALUE = 0.05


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


def read_for_analysis(
    path: PathLike | Sequence[PathLike], samples: Sheet, options: Mapping[str, Any]
) -> Dataset:
    """Read a table as its program would quantify it, unless the options state a limit of their own."""
    if "q_value" not in options:
        options = {"run_q_value": RUN_Q_VALUE, **options}
    return io.read(path, samples, **options)


def options_read_with(ds: Dataset | None) -> dict[str, object]:
    """Give what `read_for_analysis` added to the options, as far as it applied to this table."""
    limit = None if ds is None else ds.info.get("run_q_value")
    return {} if limit is None else {"run_q_value": limit}


def load(data: Data, samples: Sheet = None) -> Input:
    """Read the data if need be, and give them their sheet."""
    with silenced():  # The result's checks repeat what the reader warns of.
        if isinstance(data, str | os.PathLike | list | tuple):
            ds = read_for_analysis(data, samples, {})
            given = Input(ds, SourceCode(reading_code(data, samples, options_read_with(ds))))
        else:
            check_dataset(data)
            given = Input(cast(Dataset, data))
            if samples is not None:
                given = given.with_sheet(
                    samples if isinstance(samples, pd.DataFrame) else io.read_samples(samples)
                )
    return replace(given, ds=raw_values(given.ds), checks=tuple(_about_dropped_steps(given.ds)))


def _about_dropped_steps(ds: Dataset) -> list[Check]:
    if not any(step.layer and step.step in ("center", "scale", "batch", "impute") for step in ds.history):
        return []
    is_corrected = len(layers.layer_state(ds).corrections) > len(layers.layer_state(ds, "raw").corrections)
    lost = "batch correction" if is_corrected else "centring, scaling or imputation"
    message = (
        f"The data were already processed, but an analysis starts from the raw values, so their {lost} was "
        "not used. To use it, make it a step of the analysis's workflow."
    )
    return [Check("processing", "warning" if is_corrected else "note", message)]
