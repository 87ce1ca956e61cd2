"""The Python that repeats an analysis, with every decision spelt out. Every route shows this code."""

from __future__ import annotations

import math
import os
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proteonb._core.history import plain
from proteonb._core.sheet import as_label
from proteonb.analysis._decisions import Decision
from proteonb.analysis._request import Request
from proteonb.annotations._store import Annotations, code_of

_OF_A_TEST = ("contrast", "design", "covariates", "term", "by")


@dataclass(frozen=True)
class SourceCode:
    """The lines that read the data as ``ds``, and those that then change its sheet.

    Without `reading`, the script expects ``ds`` to exist.
    """

    reading: tuple[str, ...] = ()
    labelling: tuple[str, ...] = ()


def reading_code(
    path: object, samples: object, options: Mapping[str, object] | None = None, name: str = "ds"
) -> tuple[str, ...]:
    """Give the lines that read a table. A sheet that was no file is written out."""
    if isinstance(samples, pd.DataFrame):
        return *_sheet_code(samples), f"{name} = pn.read({plain(path)!r}, samples=sheet{_keywords(options)})"
    sheet = {"samples": samples} if isinstance(samples, str | os.PathLike) else {}
    return (f"{name} = pn.read({plain(path)!r}{_keywords({**sheet, **(options or {})})})",)


def attaching_code(sheet: pd.DataFrame) -> list[str]:
    """Give the lines that put a sample sheet on ``ds``."""
    return [*_sheet_code(sheet), "ds = ds.with_samples(sheet)"]


def _sheet_code(sheet: pd.DataFrame) -> list[str]:
    named = sheet
    if sheet.index.name and sheet.index.name not in sheet:
        named = sheet.reset_index()
    elif "sample" not in sheet and not isinstance(sheet.index, pd.RangeIndex):
        named = sheet.rename_axis("sample").reset_index()
    cells = named.astype(object).where(named.notna(), None)
    columns = {str(name): [_cell(value) for value in plain(cells[name])] for name in cells}
    return ["import pandas as pd", f"sheet = pd.DataFrame({columns!r})"]


def _cell(value: object) -> object:
    is_number = isinstance(value, int | float) and math.isfinite(value)
    return value if is_number or value is None else str(value)


def script(
    source: SourceCode,
    decided: Request,
    plan: Iterable[Decision] = (),
    *,
    tested: bool = True,
    name: str = "ds",
) -> str:
    """Write the script for a request in which every decision is stated. `name` is the Dataset's variable."""
    lines = ["import proteonb as pn", *source.reading, *source.labelling, ""]
    lines += [line for decision in plan for line in _comment(decision)]
    lines.append(f"workflow = pn.{decided.workflow!r}")
    options = {key: value for key, value in decided.to_mapping().items() if key != "workflow"}
    if decided.planned:
        spelt = {key: key if key == "proteins" else _literal(value) for key, value in options.items()}
        stated = [f"    {key}={value}," for key, value in spelt.items()]
        lines += ["result = pn.analyze(", f"    {name},", *stated, "    workflow=workflow,", ")"]
        lines += ["table = result.table", "hits = result.hits"]
    else:
        processed = name if name == "ds" else "processed"
        lines.append(f"{processed} = workflow.apply({name})")
        if tested:
            question = {key: options[key] for key in _OF_A_TEST if key in options}
            lines.append(f"table = workflow.test_processed({processed}{_keywords(question)})")
            lines.append(f"hits = pn.tl.hits(table, fdr={decided.fdr!r}, min_log2fc={decided.min_log2fc!r})")
    return "\n".join([*lines, ""])


def _comment(decision: Decision) -> list[str]:
    # Joining the words turns any line break in a user's label into a space, so the text stays a comment.
    words = f"{decision.name}: {decision.choice}. {decision.reason}".split()
    return textwrap.wrap(" ".join(words), 100, initial_indent="# ", subsequent_indent="#     ")


def _keywords(options: Mapping[str, object] | None) -> str:
    return "".join(f", {name}={_literal(value)}" for name, value in (options or {}).items())


def _literal(value: object) -> str:
    """Spell a value. A pair stays a tuple, which is how a user writes it."""
    if isinstance(value, tuple) and len(value) == 2 and np.isscalar(value[0]):
        return repr(tuple(map(as_label, value)))
    if isinstance(value, Annotations):
        return code_of(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return repr(plain(value))
