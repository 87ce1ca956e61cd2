"""How a workflow's settings follow when samples change their groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd


def renamed_groups(before: pd.Series, after: pd.Series) -> dict[str, str]:
    """Find the groups that are gone because all of their samples now share another name."""
    remaining, renamed = set(after), {}
    for group in set(before) - remaining - {""}:
        names = set(after.reindex(before.index[before == group]).dropna())
        if len(names) == 1 and (name := names.pop()):
            renamed[group] = name
    return renamed


def with_renamed_control(settings: Mapping[str, Any], renamed: Mapping[str, str]) -> dict[str, Any]:
    """Rename the group in a method's parameter ``control``."""
    return {
        step: {**choice, "control": renamed[choice["control"]]}
        if isinstance(choice, Mapping) and "method" in choice and choice.get("control") in renamed
        else choice
        for step, choice in settings.items()
    }


def filter_for(
    groups: Sequence[str], least: Mapping[str, float | None], before: pd.Series, after: pd.Series
) -> dict[str, float | None] | None:
    """Give each group its own threshold, and a new group that of the group that its samples came from."""

    def threshold(group: str) -> float | None:
        sources = [group, *before.reindex(after.index[after == group])]
        return next((least[source] for source in sources if source in least), None)

    thresholds = {group: threshold(group) for group in groups}
    return thresholds if any(each is not None for each in thresholds.values()) else None
