"""The Python that repeats an analysis, with every decision spelt out."""

from __future__ import annotations

import math
import os
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from proteonb._core.history import plain
from proteonb.analysis._decisions import Decision
from proteonb.workflow import Workflow


def reading_code(path: Any, samples: Any) -> list[str]:
    """Give the lines that read a table. A sheet that was no file is written out."""
    if samples is None or isinstance(samples, str | os.PathLike):
        return [f"ds = pn.read({plain(path)!r}, samples={plain(samples)!r})"]
    return [*sheet_code(samples), f"ds = pn.read({plain(path)!r}, samples=sheet)"]


def sheet_code(sheet: pd.DataFrame) -> list[str]:
    """Give the lines that make a sample sheet."""
    named = sheet
    if sheet.index.name and sheet.index.name not in sheet:
        named = sheet.reset_index()
    elif "sample" not in sheet and not isinstance(sheet.index, pd.RangeIndex):
        named = sheet.rename_axis("sample").reset_index()
    cells = named.astype(object).where(named.notna(), None)
    columns = {str(name): [_literal(value) for value in plain(cells[name])] for name in cells}
    return ["import pandas as pd", f"sheet = pd.DataFrame({columns!r})"]


def _literal(value: object) -> object:
    is_number = isinstance(value, int | float) and math.isfinite(value)
    return value if is_number or value is None else str(value)


def analysis_code(
    reading: list[str], decisions: Iterable[Decision], workflow: Workflow, arguments: Mapping[str, Any]
) -> str:
    """Write the script. Without `reading`, it expects the Dataset as ``ds``."""
    # Wrapping also turns any line break in a user's label into a space, so the text stays a comment.
    comments = [
        line
        for each in decisions
        for line in textwrap.wrap(
            " ".join(f"{each.name}: {each.choice}. {each.reason}".split()),
            100,
            initial_indent="# ",
            subsequent_indent="#     ",
        )
    ]
    stated = [f"    {name}={value}," for name, value in arguments.items()]
    return "\n".join(
        [
            "import proteonb as pn",
            *reading,
            "",
            *comments,
            f"workflow = pn.{workflow!r}",
            "result = pn.analyze(",
            "    ds,",
            *stated,
            "    workflow=workflow,",
            ")",
            "table = result.table",
            "",
        ]
    )
