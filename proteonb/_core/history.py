"""The log of what was done to a Dataset. It is displayed, and no computation reads it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd


def plain(value: object) -> Any:
    """Reduce a value to what JSON and YAML hold, so that it reads back as it was recorded."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted((plain(item) for item in value), key=str)
    if isinstance(value, list | tuple | range | np.ndarray | pd.Index | pd.Series):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else repr(value)


@dataclass(frozen=True)
class Step:
    """One entry of `Dataset.history`.

    Attributes
    ----------
    step
        The kind of step, such as ``"read"``, ``"normalize"`` or ``"filter"``.
    method
        The method or file format used.
    summary
        What happened, in plain sentences, with the count of anything dropped or imputed.
    params
        Every parameter, defaults included.
    seed
        The seed of a random step.
    details
        Counts and fitted values, for programs.
    cautions
        What was assumed or could not be done. The display and the report show them.
    layer
        The layer that the step wrote. The entry goes when that layer is replaced.
    prose
        The step as a methods paragraph would put it. Without it, the paragraph takes the summary as it is.
    """

    step: str
    method: str | None = None
    summary: str = ""
    params: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    details: dict[str, Any] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    layer: str | None = None
    prose: str = ""

    def __post_init__(self) -> None:
        for name in ("params", "seed", "details"):
            object.__setattr__(self, name, plain(getattr(self, name)))
        object.__setattr__(self, "cautions", tuple(self.cautions))

    def to_dict(self) -> dict[str, Any]:
        """Return the entry as plain values."""
        return plain(asdict(self))
