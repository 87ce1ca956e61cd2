"""Charts as a specification without data, and data as binary columns."""

from __future__ import annotations

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from proteonb.pl._chart import Chart, themed

_PARTS = ("layer", "hconcat", "vconcat", "concat")


def split(chart: Chart) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Replace a chart's DataFrames by names, and return the specification and the frames."""
    frames: dict[int, tuple[str, pd.DataFrame]] = {}

    def strip(part: Chart) -> Chart:
        part = part.copy(deep=False)
        if isinstance(data := part._get("data"), pd.DataFrame):
            name, _ = frames.setdefault(id(data), (f"frame{len(frames)}", data))
            part["data"] = alt.NamedData(name=name)
        for key in _PARTS:
            if isinstance(part._get(key), list):
                part[key] = [strip(child) for child in part[key]]
        if isinstance(part._get("spec"), alt.SchemaBase):
            part["spec"] = strip(part["spec"])
        return part

    spec = themed(strip(chart)).to_dict(validate=False)
    spec.pop("$schema", None)
    return spec, dict(frames.values())


def encode(frame: pd.DataFrame) -> dict[str, object]:
    """Pack a frame's columns: numbers as bytes, text as its distinct values and their codes."""
    columns: dict[str, object] = {}
    for name, column in frame.items():
        if column.dtype.kind == "b":
            columns[str(name)] = {"type": "bool", "bytes": column.to_numpy(dtype="u1").tobytes()}
        elif column.dtype.kind in "fiu":
            columns[str(name)] = {"type": "float", "bytes": column.to_numpy("<f8", na_value=np.nan).tobytes()}
        else:
            codes, labels = pd.factorize(column)
            labels = [label if isinstance(label, str | bool) else str(label) for label in labels]
            columns[str(name)] = {"type": "text", "bytes": codes.astype("<i4").tobytes(), "labels": labels}
    return {"length": len(frame), "columns": columns}
