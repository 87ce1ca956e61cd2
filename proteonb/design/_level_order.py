"""Putting times and doses in their true order, such as 30min, 2h and 1week, or 500 pM and 10 nM."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from proteonb.numerics import Array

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
_WIDEST_RANGE = 100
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


def looks_ordered(labels: Sequence[str]) -> bool:
    """Tell whether labels are times or doses. Without units, as in "E15", they must not merely count up."""
    if are_amounts(labels):
        return True
    found = [amount for label in labels if (amount := amount_of(label)) is not None]
    dimensions, values = {each.dimension for each in found}, sorted(each.value for each in found)
    is_one_scale = dimensions in ({""}, {"e"}, {"p"}, {"e", "p"}, {"t"}, {"time"})
    return is_one_scale and len(found) == len(labels) > 2 and (set(np.diff(values)) != {1} or values[0] == 0)


def trend_scale(levels: Sequence[str]) -> tuple[Array, str]:
    """Give the place of each ordered level, and the unit of a slope through them.

    The places are the amounts themselves. They are equal steps if the levels have no amounts, or span so many
    decades that the largest alone would decide.
    """
    found = [
        Amount(0, "") if _place_among(level, _BEFORE) is not None else amount_of(level) for level in levels
    ]
    amounts = [each for each in found if each is not None]
    values, dimensions = (
        np.array([each.value for each in amounts]),
        {each.dimension for each in amounts if each.value},
    )
    is_rising = len(amounts) == len(levels) and len(dimensions) == 1 and bool((np.diff(values) > 0).all())
    if not is_rising or values.max() >= _WIDEST_RANGE * np.abs(values[values != 0]).min():
        return np.arange(len(levels), dtype=float), "step"
    (dimension,) = dimensions
    if dimension.startswith("dose"):  # A slope per molar would mean nothing to anyone.
        lowest = int(np.argmax(values > 0))
        return values / values[lowest], levels[lowest]
    return values, "hour" if dimension == "time" else "unit"


def in_order(labels: Sequence[str]) -> list[str]:
    """Sort levels by time or dose. One that says neither keeps its place behind the level before it."""
    amounts = {label: amount for label in labels if (amount := amount_of(label)) is not None}
    dimensions = sorted({amount.dimension for amount in amounts.values()})  # E, embryonic, comes before P.
    keys: dict[str, tuple[float, ...]] = {}
    previous: tuple[float, ...] = (0, -1)
    for label in labels:
        if label in amounts:
            amount = amounts[label]
            previous = (1, dimensions.index(amount.dimension), amount.value)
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
