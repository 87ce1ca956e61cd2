"""Telling a plain table's samples from its other columns of numbers."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from proteonb._core import sheet
from proteonb._core.messages import listing, unknown
from proteonb._core.sheet import fold
from proteonb.errors import Message, ReadError
from proteonb.io._layout import headers as header_words
from proteonb.io._layout.format import INTENSITY, LFQ, REPORTER, Layout, Quantity, counts, named_quantity
from proteonb.io._text.table import Table
from proteonb.numerics import Array, summaries

# In doublings: how far a column's typical value lies from the samples' before it is unlike, or implausible.
_UNLIKE, _IMPLAUSIBLE = 5, 10
_TELLING_ROWS = 10
_SUMMARIES = ("total", "sum", "mean", "average", "intensity", "ibaq", "totalintensity", "summedintensity")


def _either_side(name: str, *aliases: str) -> Quantity:
    return Quantity(name, (f"{name} {{}}", f"{{}} {name}"), None, aliases)


# Quantities that keep their names in the headers when columns are copied out of a program's table.
_COPIED = Layout(
    *("table", "", "", (), {}),
    (
        _either_side("LFQ intensity", *LFQ),
        _either_side("MaxLFQ intensity", *LFQ),
        _either_side("Reporter intensity corrected", *REPORTER),
        _either_side("Reporter intensity", *REPORTER),
        _either_side("Intensity"),
        *(_either_side(name, *INTENSITY) for name in ("Abundance", "Raw abundance", "Area")),
        *map(_either_side, ("Normalized abundance", "Normalized area", "iBAQ")),
        *(counts(name, f"{name} {{}}", f"{{}} {name}") for name in ("Spectral count", "MS/MS count")),
    ),
)


@dataclass
class SampleColumns:
    """The sample in each column, with what was assumed to find them."""

    names: dict[int, str]
    quantity: str = ""
    asides: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def by_quantity(
    table: Table, columns: Mapping[int, str], named: Collection[str], asked: str | None
) -> SampleColumns:
    """Where headers such as "iBAQ a" and "Intensity a" name several quantities, keep to one."""
    offers = {
        quantity: own
        for quantity, found in _COPIED.offers(table).items()
        if len(own := {at: name for at, name in found.items() if at in columns}) > 1
    }
    if asked is not None and not offers:
        raise ReadError(
            f"{table.name} is a plain table and offers no quantity {asked!r}.",
            advice="Leave out quantity=, and choose columns with a sample sheet or with columns=.",
            option="quantity",
        )
    if not offers or (asked is None and sheet.resolve(named, list(columns.values()), {})):
        return SampleColumns(dict(columns))
    if (quantity := named_quantity(offers, asked)) is None:
        raise ReadError(unknown(f"quantity for {table.name}:", asked, (other.name for other in offers)))
    rest = [
        header
        for at, header in columns.items()
        if not any(at in found for found in offers.values()) and not header_words.suggests_annotation(header)
    ]
    alone = len(offers) == 1 and not rest
    if asked is None and not named and (alone or len(rest) > len(offers[quantity])):
        return SampleColumns(dict(columns) if rest else {at: columns[at] for at in offers[quantity]})
    chosen = SampleColumns(offers[quantity], quantity.name)
    if others := [other.name for other in offers if other != quantity]:
        chosen.asides.append(f"The file also offers {listing(others)}.")
    if rest and asked is None and not named:
        chosen.cautions.append(_left_out(table, rest, f"lack the others' {quantity.name!r}"))
    return chosen


def by_values(
    table: Table, chosen: SampleColumns, numbers: Mapping[int, Array], listed: Collection[str]
) -> None:
    """Leave out totals, statistics and the like, unless a sheet has `listed` them. Doubts become cautions."""
    # A sheet settles which columns are the samples, so it leaves no doubt to report.
    names, doubts = chosen.names, list[str]() if listed else chosen.cautions
    for at in _summaries_of_others(numbers, names):
        if names[at] not in listed:
            del names[at]
    if totals := [names.pop(at) for at in _totals_of_more(numbers, names) if names[at] not in listed]:
        doubts.append(_left_out(table, totals, "look like totals"))
    # A bare "Mean" that is still here was cleared by its values.
    open_to_doubt = [at for at, name in names.items() if name not in listed and fold(name) not in _SUMMARIES]
    suspect = {at for at in open_to_doubt if header_words.suggests_annotation(names[at])}
    if any(header_words.is_centre(names[at]) for at in suspect):
        suspect |= {at for at in open_to_doubt if header_words.is_spread(names[at])}
    doubtful = {
        at
        for at in open_to_doubt
        if header_words.may_be_annotation(names[at]) or header_words.is_statistic(names[at], table.headers)
    } - suspect
    ratios = [at for at in doubtful if header_words.is_ratio(names[at])]
    if not listed and len(ratios) > 1:
        sure = [at for at in names if at not in suspect | doubtful]
        # Beside ratios, a total or a column of ranks is not a sample.
        beside = [at for at in sure if fold(names[at]) in _SUMMARIES or _are_ranks(numbers[at])]
        if len(sure) - len(beside) < 2:
            suspect |= {*sure, *doubtful.difference(ratios)}
            doubtful = set(ratios)
    if not (sure := [at for at in names if at not in suspect | doubtful] or list(doubtful)):
        if len(names) < 2 or not header_words.share_a_word(names.values()):
            names.clear()
        return
    low = []
    if len(numbers[sure[0]]) >= _TELLING_ROWS:
        level = _levels(numbers, names, sure)
        usual = summaries.median(np.array([level[at] for at in sure]))
        suspect |= {at for at in doubtful.difference(sure) if abs(level[at] - usual) >= _UNLIKE}
        if unlike := [at for at in _not_logs(numbers, sure) if names[at] not in listed]:
            headers = [names.pop(at) for at in sorted(unlike)]
            doubts.append(_left_out(table, headers, "are not logs like the others"))
        highest = np.fmax.reduce([level[at] for at in names if at not in suspect])
        low = [name for at, name in names.items() if at not in suspect and level[at] < highest - _IMPLAUSIBLE]
    left_out = [names.pop(at) for at in sorted(suspect)]
    if left_out:
        doubts.append(_left_out(table, left_out, "are named like statistics or annotations"))
    if low:
        doubts.append(
            Message(
                f"In {table.name}, {listing(low)} are over 1,000 times lower than others, but were taken as "
                "samples.",
                "Choose the samples with a sample sheet or with columns=.",
                "columns",
            )
        )


def _are_ranks(values: Array) -> bool:
    """Tell small whole numbers, as of clusters or counts."""
    seen = values[np.isfinite(values) & (values != 0)]
    return bool(seen.size and (seen % 1 == 0).all() and np.median(seen) < 1000)


def _not_logs(numbers: Mapping[int, Array], columns: list[int]) -> list[int]:
    """Among logs, find the few columns of unlogged intensities; among log ratios, also of whole numbers."""
    signed = [at for at in columns if (numbers[at] < 0).any() and not _are_ranks(numbers[at])]
    if 2 * len(signed) > len(columns):
        others = set(columns).difference(signed)
        return [at for at in others if _are_ranks(numbers[at]) or summaries.median(numbers[at]) > 1000]
    logged = [at for at in columns if np.fmax.reduce(numbers[at]) < 64 and not _are_ranks(numbers[at])]
    others = set(columns).difference(logged) if 2 * len(logged) > len(columns) else set()
    return [at for at in others if summaries.median(numbers[at]) > 1000]


def _left_out(table: Table, headers: Collection[str], reason: str) -> str:
    return Message(
        f"In {table.name}, {listing(headers)} {reason}, and were not taken as samples. If they are samples, "
        "list them in a sample sheet",
        "or in columns=.",
        "columns",
    )


def _levels(numbers: Mapping[int, Array], columns: Collection[int], samples: list[int]) -> dict[int, float]:
    """Give each column's typical size in doublings, whether or not the samples are logged."""
    sizes = {
        at: float(summaries.median(np.abs(numbers[at][np.isfinite(numbers[at]) & (numbers[at] != 0)])))
        for at in columns
    }
    whole = all((np.nan_to_num(numbers[at]) % 1 == 0).all() for at in samples[:3])
    logged = not whole and summaries.median(np.array([sizes[at] for at in samples])) < 50
    return sizes if logged else {at: float(np.log2(size)) for at, size in sizes.items()}


def _summaries_of_others(numbers: Mapping[int, Array], names: Mapping[int, str]) -> list[int]:
    """Find columns of totals or means. The values must bear it out, as "Total" can be a sample's name."""
    suspects = [at for at in names if fold(names[at]) in _SUMMARIES]
    rest = [at for at in names if at not in suspects and not header_words.suggests_annotation(names[at])]
    if not suspects and len(rest) > 2 and len(numbers[rest[0]]) >= _TELLING_ROWS:
        # Whatever it is called, a total is the largest column.
        suspects = [max(rest, key=lambda at: np.nansum(numbers[at][:1000]))]
        rest.remove(suspects[0])
        total = np.nansum([numbers[at][:1000] for at in rest], axis=0)
        return suspects if np.allclose(np.nan_to_num(numbers[suspects[0]][:1000]), total, 1e-3) else []
    if not suspects or len(rest) < 2:
        return []
    values = np.array([numbers[at] for at in rest])
    derived = (np.nansum(values, axis=0), np.nan_to_num(summaries.mean(values, axis=0)))
    return [
        at
        for at in suspects
        if any(np.allclose(np.nan_to_num(numbers[at]), one, 1e-3, 0.5) for one in derived)
    ]


def _totals_of_more(numbers: Mapping[int, Array], names: Mapping[int, str]) -> list[int]:
    """Find totals that no longer add up, since samples were removed, normalized or logged afterwards."""
    suspects = [at for at in names if fold(names[at]) in _SUMMARIES]
    rest = [at for at in names if at not in suspects and not header_words.suggests_annotation(names[at])]
    if not suspects or len(rest) < 2 or len(numbers[rest[0]]) < _TELLING_ROWS:
        return []
    highest = np.fmax.reduce([numbers[at] for at in rest])
    return [at for at in suspects if (numbers[at] >= highest).sum() > 9 * (numbers[at] < highest).sum()]
