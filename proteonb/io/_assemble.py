"""From a matrix and a sheet to a Dataset whose history starts with the reading."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from proteonb._core import intake, layers
from proteonb._core.history import Step
from proteonb._core.messages import as_prose, silenced
from proteonb._core.sheet import Joined
from proteonb.dataset import Dataset
from proteonb.errors import Message
from proteonb.numerics import Array


def assemble(
    frame: pd.DataFrame,
    joined: Joined | None,
    reading: Step,
    *,
    log_join: bool,
    scale: str,
    features: pd.DataFrame,
    info: Mapping[str, object],
    level: str = "protein",
    cells: Mapping[str, Array] | None = None,
) -> Dataset:
    """Keep the samples of the `joined` sheet, and add to `reading` which values were taken as missing.

    The other keywords are those of `Dataset.from_frame`.
    """
    table, cells = None, cells or {}
    if joined is not None:
        kept = frame.columns.get_indexer(joined.samples.index)
        if len(kept) < frame.shape[1]:
            frame, cells = frame.iloc[:, kept], {name: matrix[:, kept] for name, matrix in cells.items()}
        table = joined.samples
        if joined.groups:  # The categories carry the sheet's order of the groups.
            table = table.assign(group=pd.Categorical(table["group"], joined.groups))
    values = intake.numbers(frame)
    blanked = intake.blank_non_values(values, scale, frame)
    frame = pd.DataFrame(values, frame.index, frame.columns, copy=False)
    with silenced():
        ds = Dataset.from_frame(
            frame, table, scale=scale, level=level, features=features, cells=cells, info=info
        )
    blanks = intake.describe(blanked) if any(blanked.values()) else ""
    summary = Message.joined([reading.summary, blanks])
    prose = f"{reading.prose or reading.summary} {as_prose(blanks)}".strip()
    steps = [replace(reading, summary=summary, prose=prose, details={**reading.details, **blanked})]
    if joined is not None and log_join:
        steps.append(joined.step)
    elif joined is not None:
        steps[0] = replace(steps[0], cautions=(*reading.cautions, *joined.step.cautions))
    return layers.with_steps(layers.with_state(ds, history=()), *steps)
