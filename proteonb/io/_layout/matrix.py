"""Plain tables with a column per sample."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from proteonb._core import sheet
from proteonb._core.messages import counted, listing
from proteonb._core.sheet import fold
from proteonb.errors import ReadError
from proteonb.io._layout.format import Parsed
from proteonb.io._layout.headers import (
    REPORTER_CHANNEL,
    is_annotation,
    is_ratio,
    stated_log,
    suggests_annotation,
)
from proteonb.io._layout.rows import annotate
from proteonb.io._layout.sample_columns import SampleColumns, by_quantity, by_values
from proteonb.io._layout.wide import check_columns
from proteonb.io._text.grids import Batch
from proteonb.io._text.numbers import LIST, classify, is_missing, is_number, matches
from proteonb.io._text.table import Table, text
from proteonb.numerics import Mask

_CHANNEL = re.compile(rf"(?:\D*[\s_.:]|X|TMT(?:pro)?|iTRAQ)?({REPORTER_CHANNEL})", re.IGNORECASE)
_NUMBER_OF = "(n|no|nr|num|numberof|total)?"
_COUNTS = {
    "n_peptides": re.compile(
        rf"{_NUMBER_OF}(razor|unique|razorunique|distinct)?(peptides|peptidecounts?)|nsequences"
    ),
    "n_psms": re.compile(rf"{_NUMBER_OF}(psms?(counts?)?|spectra|(spectral|spectrum|msms)counts?)"),
}


def channels(table: Table) -> dict[int, str]:
    """Find the columns that are headed by distinct reporter channels."""
    found = {at: match[1] for at, name in enumerate(table.headers) if (match := _CHANNEL.fullmatch(name))}
    return found if len(set(found.values())) == len(found) > 1 else {}


def _describe_values(parsed: Parsed, headers: Sequence[str]) -> None:
    """Take from headers such as "log10 ratio a" what the values alone cannot show."""
    scales = set(map(stated_log, headers))
    if len(scales) == 1 and np.fmax.reduce(parsed.values, axis=None) < 64:
        parsed.scale = scales.pop()
    if all(map(is_ratio, headers)):
        parsed.kind = "ratios"


def _copy_counts(parsed: Parsed) -> None:
    """Repeat a column that counts peptides or spectra under its standard name."""
    features = parsed.features
    for role, pattern in _COUNTS.items():
        named = [name for name in features if pattern.fullmatch(fold(re.sub("^[NT]: ", "", name)))]
        found = [name for name in named if features[name].astype(str).str.match(r"\d").mean() > 0.5]
        found = found or [name for name in named if features[name].dtype.kind in "fi"]
        if found and role not in features:
            # Razor and unique peptides are those that a protein's quantity rests on.
            features[role] = features[min(found, key=lambda name: "razor" not in fold(name))]


@dataclass(frozen=True)
class Matrix:
    """A table whose annotations are known, and whose samples are among the other columns.

    Attributes
    ----------
    values
        The samples' columns, if the user listed them.
    named
        What a sample sheet calls the samples.
    header_is_sure
        Whether the first row is known to be a header, even if it looks like values.
    """

    table: Table
    roles: dict[str, int]
    level: str
    values: Sequence[int] | None
    named: Collection[str]
    header_is_sure: bool

    def read(self, batch: Batch, screened: Collection[int], asked: str | None) -> Parsed:
        """Read the quantity asked for."""
        table, headers = self.table, self.table.headers
        kinds = {
            at: classify(batch.columns[at])
            for at in range(len(headers))
            if at not in (*self.roles.values(), *screened)
        }
        kinds = {at: kind for at, kind in kinds.items() if headers[at] or kind[0].any() or kind[1].any()}
        kinds = {at: kind for at, kind in kinds.items() if at or not self._numbers_rows(at)}
        lists = self._lists(batch, kinds)
        chosen = SampleColumns(self._choose_samples({at: kinds[at] for at in kinds if at not in lists}))
        doubts = [
            headers[at]
            for at in lists
            if kinds[at][0].sum() > kinds[at][1].sum() and not suggests_annotation(headers[at])
        ]
        self._check_header(chosen.names)
        if self.values is None:
            chosen = by_quantity(table, chosen.names, self.named, asked)
        numbers, samples = table.read_numbers(batch, chosen.names), chosen.names
        if self.values is None and not chosen.quantity:
            listed = sheet.resolve(self.named, list(samples.values()), {}).values()
            by_values(table, chosen, numbers, set(listed))
        if not samples:
            raise self._no_samples()
        names = list(samples.values())
        if all(re.search(r"[\\/]", name) for name in names):
            names = sheet.run_names(names)
        others: dict[str, int] = {}
        for at in sorted(kinds.keys() - samples.keys()):
            usable = headers[at] and headers[at] not in (*others, *self.roles)
            others[headers[at] if usable else f"{headers[at] or 'column'}_{at + 1}"] = at
        parsed = Parsed(
            np.column_stack([numbers[at] for at in samples]),
            annotate(table, batch, others | self.roles),
            names,
            chosen.quantity,
            None,
            len(batch),
            aliases={headers[at]: name for at, name in zip(samples, names, strict=True)},
            asides=chosen.asides,
            cautions=chosen.cautions,
        )
        check_columns(parsed, table, list(samples))
        _describe_values(parsed, [headers[at] for at in samples])
        _copy_counts(parsed)
        lower = [table.short_headers.get(name, "") for name in names]
        if all(lower) and len(set(lower)) == len(lower):
            parsed.aliases |= dict(zip(lower, names, strict=True))
        if doubts and not self.named and self.values is None:
            parsed.warn(
                f"In {table.name}, {listing(doubts)} hold lists such as '1;2' among their numbers, and were "
                "not taken as samples. If they are samples, correct those cells."
            )
        ids = parsed.features["protein"]
        if self.level == "protein" and 1 < (n_ids := ids.nunique()) <= (ids != "").sum() / 2 > 3:
            raise ReadError(
                f"{table.name} has {len(ids):,} rows but only {n_ids:,} ids, so its rows are not proteins.",
                advice="If they are ions, pass level='ion'. Otherwise name its 'protein' column with "
                "columns=, and also 'sample' and 'value' if it is long, or 'sequence' if it holds "
                "peptides.",
                option="columns",
            )
        if others:
            parsed.notes.append(f"Kept {counted(len(others), 'column')} as annotation: {listing(others)}.")
        if not (self.named or self.values) and len(samples) > max(100, 5 * len(batch)):
            parsed.warn(
                f"{table.name} was read as {len(batch):,} proteins in {len(samples):,} samples. If its rows "
                "are the samples, call its first column 'sample', or pass a sample sheet."
            )
        return parsed

    def _lists(self, batch: Batch, kinds: Mapping[int, tuple[Mask, Mask]]) -> list[int]:
        """Find the columns with cells such as "1;2" that no sheet calls a sample."""
        mixed = [at for at, (numbers, words) in kinds.items() if numbers.any() and words.any()]
        headers = self.table.headers
        named = set(sheet.resolve(self.named, [headers[at] for at in mixed], {}).values())
        return [
            at for at in mixed if headers[at] not in named and matches(text(batch.columns[at]), LIST).any()
        ]

    def _choose_samples(self, kinds: Mapping[int, tuple[Mask, Mask]]) -> dict[int, str]:
        headers = self.table.headers
        if self.values is not None:
            return {at: headers[at] for at in self.values}
        if self.level == "psm" and (found := channels(self.table)):
            return found
        named = set(sheet.resolve(self.named, [headers[at] for at in kinds], {}).values())
        candidates = [at for at in kinds if not is_annotation(headers[at]) or headers[at] in named]
        sure = [at for at in candidates if headers[at] in named or kinds[at][0].sum() >= kinds[at][1].sum()]
        if self.level == "psm":
            sure = [at for at in sure if headers[at] in named]
        elif not named:  # Among the samples, a column with any number is a sample with a fault.
            faulty = [at for at in candidates if sure and at not in sure and kinds[at][0].any()]
            sure = sorted(sure + [at for at in faulty if at > sure[0] or self._has_one_word(at)])
        if not any(kinds[at][0].any() or headers[at] in named for at in sure):
            raise self._no_samples()
        return {at: headers[at] for at in sure if not named or headers[at] in named or not kinds[at][1].any()}

    def _has_one_word(self, at: int) -> bool:
        """Tell a column whose only text is one stand-in, such as "<LOD"."""
        return (
            len({cell for cell in self.table.first_cells(at) if not (is_number(cell) or is_missing(cell))})
            == 1
        )

    def _no_samples(self) -> ReadError:
        what = "channels" if self.level == "psm" else "samples"
        return ReadError(
            f"{self.table.name} is in no known format, and its {what} cannot be told from its columns "
            f"{listing(filter(None, self.table.headers), 20)}.",
            advice="Name them, as in columns={'protein': 'Accession', 'values': ['A', 'B']}, or see "
            "pn.io.formats().",
            option="columns",
        )

    def _check_header(self, samples: Mapping[int, str]) -> None:
        table, names = self.table, list(samples.values())
        line = table.grid.head[table.row][0]
        if "" in names:
            raise ReadError(
                f"Column {list(samples)[names.index('')] + 1} of {table.name} holds numbers but has no name "
                f"in line {line}. Give the table one header row that names every sample."
            )
        corner = table.headers[self.roles["protein"]]
        values = [name for name in names if is_number(name) or is_missing(name)]
        large = any(re.search(r"\d{4}|[.,]\d\d", name) for name in values) or re.search(r"\d", corner)
        if not self.header_is_sure and len(values) == len(names) and large:
            raise ReadError(
                f"Line {line} of {table.name} looks like values: {listing(table.headers, 4)}. "
                "Add a header row, and call its first column 'protein'."
            )

    def _numbers_rows(self, at: int) -> bool:
        """Tell whether a column is the row numbers that pandas and R write."""
        unnamed = fold(self.table.headers[at]) in ("", "x", "1", "no", "unnamed0", "index", "row")
        return unnamed and all(map(str.isdecimal, self.table.first_cells(at)))
