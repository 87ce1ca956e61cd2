"""What wide and long tables do alike to their rows: annotate, flag and filter them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from proteonb.io._layout.format import CONTAMINANT_ID, DECOY_ID, FLAGS, LEADING_CONTAMINANT_ID, Layout, Parsed
from proteonb.io._text.grids import Batch
from proteonb.io._text.numbers import classify, matches
from proteonb.io._text.table import Table, text
from proteonb.numerics import Array, Mask

_TEXT_ROLES = (
    "protein",
    "gene",
    "description",
    "sequence",
    "modified_sequence",
    "modifications",
    "run",
    "experiment",
    "members",
    "spectrum",
    "site",
    "residue",
    "position",
    "sequence_window",
    "modification",
)


def annotation(table: Table, batch: Batch, at: int, role: str) -> np.ndarray:
    """Give a column as numbers if it holds nothing else, and otherwise as text."""
    cells = batch.columns[at]
    if role not in _TEXT_ROLES:
        numbers, words = classify(cells)
        if numbers.any() and not words.any() and not _padded(cells):
            values = table.numbers.read_leniently(batch, at)
            if values is not None:
                whole = (
                    numbers.all() and (np.abs(values) < 2**53).all() and (values == np.round(values)).all()
                )
                return values.astype(np.int64) if whole else values
    return text(cells).to_numpy(zero_copy_only=False)


def _padded(cells: pa.Array) -> bool:
    return pa.types.is_string(cells.type) and bool(matches(cells, r"^\s*0\d").any())


def annotate(table: Table, batch: Batch, roles: Mapping[str, int]) -> pd.DataFrame:
    """Tabulate the columns of some roles."""
    return pd.DataFrame({role: annotation(table, batch, at, role) for role, at in roles.items()})


@dataclass(frozen=True)
class Filters:
    """The options of `read` that decide which rows are kept."""

    q_value: float | None
    keep_flagged: bool
    contaminants: tuple[str, ...]
    keep: tuple[str, ...]
    localization: float | None
    run_q_value: float | None = None


def poorly_localized(least: float) -> str:
    """Word the reason for dropping a site."""
    return f"with a localization probability below {least:g}"


def naming(proteins: tuple[str, ...]) -> str:
    """Make a pattern for ids and gene lists that hold one of some accessions or names, as a whole word."""
    return rf"(?i)(^|[^A-Za-z0-9])({'|'.join(map(_literal, proteins))})($|[^A-Za-z0-9])"


def _literal(written: str) -> str:
    return re.sub(r"([!-/:-@\[-^`{-~])", r"\\\1", written)


class Screen:
    """A layout's flags, rules and q-values, applied to one batch after another."""

    def __init__(self, layout: Layout, table: Table, filters: Filters) -> None:
        self._layout, self._table, self._filters = layout, table, filters
        self._protein = table.find(layout.columns["protein"])
        named = (self._protein, table.find(layout.columns.get("gene", ())))
        self._naming = [at for at in named if at is not None]
        self._rules = [(rule, at) for rule in layout.rules if (at := table.find(rule.column)) is not None]
        self._description = table.find(layout.columns.get("description", ()))
        self._run_q_value: float | None = None
        self._limits = self._q_limits()
        self.q_columns = list(self._limits)
        self.columns = [*self.q_columns, *(at for _, at in self._rules)]
        self.flagged: Counter[str] = Counter()
        self.dropped: Counter[str] = Counter()
        self.contaminants: dict[str, None] = {}
        self.dispensable_reason = next((rule.reason for rule, _ in self._rules if rule.unless_all), "")

    def _q_limits(self) -> dict[int, float]:
        """Give the highest q-value that each column may have."""
        find, filters = self._table.find, self._filters
        limits = dict.fromkeys(map(find, self._layout.q_values), filters.q_value)
        in_run, overall = self._layout.run_q_value
        if filters.run_q_value is not None and find(overall) is not None:
            limits[find(in_run)] = self._run_q_value = filters.run_q_value
        return {at: most for at, most in limits.items() if at is not None and most is not None}

    def flags(self, batch: Batch) -> dict[str, Mask]:
        """Mark decoys, contaminants and the like. A row is counted under its first flag."""
        tests = [(rule.reason, at, rule.pattern) for rule, at in self._rules if rule.reason in FLAGS]
        if self._protein is not None:
            tests += [(reason, self._protein, pattern) for reason, pattern in self._id_patterns()]
        if self._description is not None and (tags := self._description_tags()):
            tests.append(("contaminant", self._description, tags))
        flags: dict[str, Mask] = {}
        encoded = {at: _encoded(batch.columns[at]) for at in {at for _, at, _ in tests}}
        for reason, at, pattern in tests:
            flags[reason] = _search(encoded[at], pattern) | flags.get(reason, False)
        if "contaminant" in flags and self._protein is not None:
            for at in self._naming if self._filters.keep else ():
                flags["contaminant"] &= ~_search(batch.columns[at], naming(self._filters.keep))
            ids = pc.unique(batch.columns[self._protein].filter(pa.array(flags["contaminant"])))
            self.contaminants |= dict.fromkeys(filter(None, text(ids).to_pylist()))
        seen = np.zeros(len(batch), bool)
        for reason in filter(flags.__contains__, FLAGS):
            self.flagged[reason] += int((flags[reason] & ~seen).sum())
            seen |= flags[reason]
        return flags

    def _id_patterns(self) -> list[tuple[str, str]]:
        """Give the flags that an id can raise, with their patterns."""
        declared = {rule.reason for rule in self._layout.rules}
        present = {rule.reason for rule, _ in self._rules}
        patterns = [
            (reason, pattern)
            for reason, pattern in (("decoy", DECOY_ID), ("contaminant", CONTAMINANT_ID))
            if self._layout.tagged_ids or reason in declared - present
        ]
        if not self._layout.tagged_ids and self._layout.format != "table":
            # A program's own flag misses contaminants that came with the user's FASTA file.
            patterns.append(("contaminant", LEADING_CONTAMINANT_ID))
        if self._filters.contaminants:
            patterns.append(("contaminant", "|".join(map(_literal, self._filters.contaminants))))
        return patterns

    def _description_tags(self) -> str:
        """Give the pattern for a contaminant's description. A tag must not be part of a longer word there."""
        patterns = [] if self._layout.format == "table" else [LEADING_CONTAMINANT_ID]
        for tag in self._filters.contaminants:
            before, after = (r"\b" if end.isalnum() else "" for end in (tag[0], tag[-1]))
            patterns.append(before + _literal(tag) + (after and "([^A-Za-z]|$)"))
        return "|".join(patterns)

    def report(self, parsed: Parsed) -> None:
        """Record what was flagged and dropped."""
        parsed.dropped, parsed.flagged = self.dropped, self.flagged
        parsed.contaminants, parsed.run_q_value = list(self.contaminants), self._run_q_value

    def rejects(self, batch: Batch, numbers: Mapping[int, Array], spared: Mask) -> Mask:
        """Mark the rows that fail a rule or a q-value, and count those that are not `spared` the count."""
        failures = [
            (rule.reason, _search(batch.columns[at], rule.pattern))
            for rule, at in self._rules
            if rule.reason not in FLAGS and not rule.unless_all
        ]
        # Single precision stores 0.01 as a little more or less.
        failures += [
            (f"with {self._table.headers[at]} above {most:g}", numbers[at] > most * (1 + 1e-6))
            for at, most in self._limits.items()
        ]
        if self._layout.localizes_rows and (least := self._filters.localization) is not None:
            probability = numbers[self._layout.locate(self._table)["localization_probability"]]
            failures.append((poorly_localized(least), probability < least * (1 - 1e-6)))
        rejected = np.zeros(len(batch), bool)
        for reason, failed in failures:
            self.dropped[reason] += int((failed & ~rejected & ~spared).sum())
            rejected |= failed
        return rejected

    def apply(self, parsed: Parsed, batch: Batch) -> None:
        """Flag and filter a wide table, whose rows are those of the batch."""
        flags = self.flags(batch)
        unwanted = any_flag(flags.values(), len(batch)) & (not self._filters.keep_flagged)
        unwanted |= self.rejects(batch, self._table.read_numbers(batch, self.q_columns), unwanted)
        parsed.features = parsed.features.assign(**flags)
        self.report(parsed)
        parsed.drop(unwanted, None)

    def dispensable(self, batch: Batch) -> Mask:
        """Mark the rows that count only if the file has no others."""
        marks = [_search(batch.columns[at], rule.pattern) for rule, at in self._rules if rule.unless_all]
        return any_flag(marks, len(batch))


def _encoded(cells: pa.Array) -> pa.DictionaryArray:
    return cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode(null_encoding="encode")


def _search(cells: pa.Array, pattern: str) -> Mask:
    encoded = _encoded(cells)
    return matches(text(encoded.dictionary), pattern)[encoded.indices.to_numpy()]


def any_flag(flags: Iterable[Mask], size: int) -> Mask:
    """Mark the rows that have any flag."""
    return np.any([np.zeros(size, bool), *flags], axis=0)
