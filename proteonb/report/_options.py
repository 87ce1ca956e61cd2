"""Checking options that come as text, from a command line or a jobs file."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

from proteonb import io
from proteonb._core.messages import check_choice
from proteonb.errors import ReadError


def checked_read_options(options: Any) -> dict[str, Any]:
    """Give keywords that `proteonb.read` takes, or say which one it does not."""
    if not isinstance(options or {}, Mapping):
        raise ReadError(f"read_options is a mapping such as {{quantity: iBAQ}}, not {options!r}.")
    parameters = inspect.signature(io.read).parameters
    keywords = [name for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY]
    checked = dict(options or {})
    for key, value in checked.items():
        check_choice("option for reading", key, keywords, ReadError)
        if parameters[key].annotation in ("str", "str | None") and isinstance(value, int | float):
            checked[key] = str(value)  # YAML makes a number of a name such as 2024.
    return checked
