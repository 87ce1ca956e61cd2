"""Putting times and doses in their true order, such as 30min, 2h and 1week, or 500 pM and 10 nM."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_HOURS = {
    "s|sec|second": 1 / 3600,
    "min|minute|'": 1 / 60,
    "h|hr|hour|hpi|hpf": 1.0,
    "d|day|dpi|div|dpf": 24.0,
    "w|wk|week|wpi": 168.0,
    "mo|mth|mon|month": 730.5,
    "y|yr|year": 8766.0,
}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_DOSE = re.compile(rf"(?P<prefix>[{''.join(_PREFIXES)}]?)(?P<base>m|mol|g|gy|u|iu)(?P<per>\s*/\s*\w+)?")
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_UNIT = r"(?:[^\W\d_]+(?:\s*/\s*\w+)?|['%])"
_AMOUNT = re.compile(
    rf"(?:t[\s_]*)?(?P<number>{_NUMBER})[\s_-]*(?P<unit>{_UNIT})?|(?P<first>[^\W\d_]+)[\s_]*(?P<then>{_NUMBER})"
)
# Levels that stand before and after all others, earliest first.
_BEFORE = r"screen(ing)?", r"base(line)?|prior|pre|before|start|untreated|vehicle|dmso|mock|ctrl|control|none"
_AFTER = r"post|after", r"end|final|follow.?up"
_GRADES = "low|early", "mid|medium|middle", "high|late"


class Amount(NamedTuple):
    """A label's number in a common unit, and what it measures. A bare number measures nothing."""

    value: float
    dimension: str


def amount_of(label: str) -> Amount | None:
    """Read a label such as "30min", "day 7" or "10 nM". "E15" gives 15 of the dimension "e"."""
    if not (found := _AMOUNT.fullmatch(label.strip().casefold())):
        return None
    value, unit = (
        float((found["number"] or found["then"]).replace(",", ".")),
        found["unit"] or found["first"] or "",
    )
    for spellings, hours in _HOURS.items():
        if re.fullmatch(f"(?:{spellings})s?", unit):
            return Amount(value * hours, "time")
    # A lone "m" may be minutes, months or molar, and so keeps a dimension of its own.
    if found["unit"] and unit != "m" and (dose := _DOSE.fullmatch(unit)):
        return Amount(value * _PREFIXES[dose["prefix"]], f"dose {dose['base']}{dose['per'] or ''}")
    return Amount(value, unit)


def are_amounts(labels: Iterable[str]) -> bool:
    """Tell whether labels are times or doses by their units. "D1" may be a donor, so a letter is no unit."""
    distinct = set(labels)
    found = [amount_of(label) for label in distinct if not re.fullmatch(r"[^\W\d_]\W?\d+", label)]
    n_with_units = sum(each is not None and each.dimension.startswith(("time", "dose")) for each in found)
    return n_with_units >= max(2, len(distinct) / 2) or (n_with_units == 1 and distinct & {"0"} == {"0"})


def positions(labels: Sequence[str]) -> list[float] | None:
    """Give each label's amount, if all measure one thing. A control, as "vehicle", stands at zero."""
    found = [Amount(0, "") if _place_among(label, _BEFORE[1:]) == 0 else amount_of(label) for label in labels]
    dimensions = {each.dimension for each in found if each is not None and (each.value or each.dimension)}
    values = [each.value for each in found if each is not None]
    return values if len(set(values)) == len(labels) and len(dimensions) <= 1 else None


def in_order(labels: Sequence[str]) -> list[str]:
    """Sort levels by time or dose. One that says neither keeps its place behind the level before it."""
    amounts = {label: amount for label in labels if (amount := amount_of(label)) is not None}
    dimensions = list(dict.fromkeys(amount.dimension for amount in amounts.values()))
    keys: dict[str, tuple[float, ...]] = {}
    previous: tuple[float, ...] = (0, -1)
    for label in labels:
        if label in amounts:
            amount = amounts[label]
            previous = (1, dimensions.index(amount.dimension) if amount.value else -1, amount.value)
        else:
            for stage, words in ((0, _BEFORE), (2, _GRADES), (3, _AFTER)):
                if (place := _place_among(label, words)) is not None:
                    previous = (stage, place)
        keys[label] = previous
    return sorted(labels, key=keys.__getitem__)


def unplaced(labels: Sequence[str]) -> list[str]:
    """Name the levels whose place no number or word gives."""
    words = (*_BEFORE, *_GRADES, *_AFTER)
    return [label for label in labels if amount_of(label) is None and _place_among(label, words) is None]


def _place_among(label: str, words: Sequence[str]) -> int | None:
    return next((place for place, word in enumerate(words) if re.fullmatch(word, label, re.IGNORECASE)), None)
