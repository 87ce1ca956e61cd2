"""The declaration of a program's table, and what reading one gives."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from proteonb._core.sheet import fold
from proteonb.errors import Message
from proteonb.io._layout.headers import is_annotation
from proteonb.io._text.numbers import is_list, is_missing, is_number
from proteonb.io._text.table import Table
from proteonb.numerics import Array, Mask

# One column, under each name that the program's versions give it.
Names = tuple[str, ...]

FLAGS = {"decoy": "decoy", "contaminant": "contaminant", "only_by_site": "protein identified only by site"}
TRUE = r"(?i)^(\+|1|1\.0|true|yes|wahr|x)$"
FALSE = r"(?i)^(0|0\.0|false|no|falsch)$"


@dataclass(frozen=True)
class Quantity:
    """Something that a program measures.

    Attributes
    ----------
    name
        What ``quantity=`` calls it, as do its `aliases`.
    headers
        Its columns, with ``{}`` for the sample in a wide table; ``^…`` is a regular expression whose groups
        name the sample. The default is the name. Of the headers, the first that a file has is used.
    scale
        A raw scale, ``"relative"`` (linear, but small enough to look logged), ``"ratio"`` (to be logged), or
        None to judge.
    repeats
        In a long table, whether the rows of one cell are to ``"sum"``, compete as the ``"highest"``, or
        repeat a value that counts ``"once"``.
    kind
        ``"reporters"`` for isobaric reporter intensities, ``"ratios"`` for ratios between labels.
    rests_on
        The per-sample intensity behind a MaxLFQ value, which can fail although the protein was measured.
    combines
        Pairs of a label and another quantity's name. A table that has them all offers their columns together.
    """

    name: str
    headers: Names = ()
    scale: str | None = "linear"
    aliases: Names = ()
    repeats: str = "once"
    kind: str = ""
    rests_on: str = ""
    combines: tuple[tuple[str, str], ...] = ()

    @cached_property
    def patterns(self) -> list[re.Pattern[str]]:
        """The headers as regular expressions."""
        return [] if self.combines else list(map(header_pattern, self.headers or (self.name,)))


# What quantity= may call the quantities that many programs have.
LFQ = ("LFQ", "MaxLFQ", "LFQ intensity")
INTENSITY = ("intensity",)
REPORTER = ("reporter", "reporters", "reporter channels", "reporter intensity", "TMT", "iTRAQ")


def counts(name: str, *headers: str) -> Quantity:
    """Declare a spectral count."""
    return Quantity(name, headers, "counts", ("spectral counts", "spectral count", "counts", "spectra"))


def named_quantity(offers: Collection[Quantity], name: str | None) -> Quantity | None:
    """Look a quantity up by name, or else by alias. The default is the first on offer."""
    if name is None:
        return next(iter(offers))
    named = [quantity for quantity in offers if fold(quantity.name) == fold(name)]
    named += [quantity for quantity in offers if fold(name) in map(fold, quantity.aliases)]
    return named[0] if named else None


def header_pattern(header: str) -> re.Pattern[str]:
    """Match a header in any letter case, and with its punctuation changed as R changes it."""
    if header.startswith("^"):
        return re.compile(header, re.IGNORECASE)
    before, sample, after = header.partition("{}")
    before, after = (r"[\W_]*".join(re.findall(r"[^\W_]", part)) for part in (before, after))
    if not sample:
        return re.compile(rf"[\W_]*{before}[\W_]*", re.IGNORECASE)
    before = rf"[\W_]*{before}\)?(?:[\s.:]+|_)" if before else ""
    after = rf"(?:[\s.]+|_){after}[\W_]*" if after else ""
    return re.compile(rf"{before}(.+?){after}", re.IGNORECASE)


@dataclass(frozen=True)
class Rule:
    """Rows whose cell in a column matches a pattern.

    A `reason` among `FLAGS` flags them. Any other drops them, and describes them in the history; with
    `unless_all`, only if that leaves some rows.
    """

    reason: str
    column: Names
    pattern: str = TRUE
    unless_all: bool = False


FLAG_COLUMNS = (
    Rule("decoy", ("Reverse", "Decoy")),
    Rule("contaminant", ("Potential contaminant", "Contaminant")),
    Rule("only_by_site", ("Only identified by site",)),
)
DECOY_ID = r"(?i)^(REV_|DECOY_|Reverse_|#DECOY#|XXX_)|RRRRR"
# Tags that FASTA files of contaminants carry, alone or after "sp|". In capitals, CRAP could start a gene.
_FASTA_TAG = r"((?i:Cont[_|]|contam_|contaminant_|#CONTAM#|cRAP[-_])|cRAP[\d|])"
# MaxQuant lists a group's members by their evidence, and its bovine contaminants are minor members of many
# groups of other mammals. So CON__ counts only in the first member.
CONTAMINANT_ID = rf"^([^;,]*[|/: ])?(?i:CON__)|(^|[;,|/: ]){_FASTA_TAG}|(^|[;, ])CON(_[^_]|\|)"
LEADING_CONTAMINANT_ID = rf"^>?(\w\w\|)?{_FASTA_TAG}"
# Roles whose column may also be a quantity.
COUNT_ROLES = ("n_peptides", "n_psms")


@dataclass
class Parsed:
    """A file's values on their way to a Dataset.

    Attributes
    ----------
    features
        A row for each row of `values`, with ``protein``, any of `FLAGS`, and annotations.
    aliases
        Other names by which a sample sheet may call the samples, such as whole headers.
    design
        What the file itself says about the samples, in their order.
    covariates
        The parts of `design` that also complete a sample sheet, besides subjects, plexes and channels.
    plex_of_run
        The plex of each raw file, where a plex has another name.
    contaminants, tagged
        The ids of the proteins flagged as contaminants, and of those that were kept despite a tag.
    run_q_value
        The limit of that name, if the file had the columns to apply it to.
    dropped
        How many of the file's rows were left out, by reason.
    notes, asides
        What was done, and what else could have been read. Only the notes belong in a methods paragraph.
    """

    values: Array
    features: pd.DataFrame
    samples: list[str]
    quantity: str
    scale: str | None
    n_rows: int
    kind: str = ""
    aliases: dict[str, str] = field(default_factory=dict)
    covariates: list[str] = field(default_factory=list)
    plex_of_run: dict[str, str] = field(default_factory=dict)
    contaminants: list[str] = field(default_factory=list)
    tagged: list[str] = field(default_factory=list)
    run_q_value: float | None = None
    design: dict[str, Sequence[object]] = field(default_factory=dict)
    cells: dict[str, np.ndarray] = field(default_factory=dict)
    dropped: Counter[str] = field(default_factory=Counter)
    flagged: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    asides: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def warn(self, cause: str, advice: str = "", option: str = "") -> None:
        """Record a caution, with the fields of a `Message`."""
        self.cautions.append(Message(cause, advice, option))

    def keep_samples(self, kept: Sequence[bool]) -> None:
        """Leave out the other samples."""
        self.values = self.values[:, list(kept)]
        self.samples = list(compress(self.samples, kept))
        self.aliases = {alias: name for alias, name in self.aliases.items() if name in self.samples}
        self.design = {name: list(compress(labels, kept)) for name, labels in self.design.items()}
        self.cells = {name: matrix[:, list(kept)] for name, matrix in self.cells.items()}

    def drop(self, rows: Mask, reason: str | None) -> None:
        """Leave out some rows, and count them under a reason."""
        if not rows.any():
            return
        if reason:
            self.dropped[reason] += int(rows.sum())
        kept = np.flatnonzero(~rows)
        self.values, self.features = self.values[kept], self.features.iloc[kept].reset_index(drop=True)
        self.cells = {name: matrix[kept] for name, matrix in self.cells.items()}


@dataclass(frozen=True)
class Layout:
    """One kind of table that a program writes, read at one level.

    Attributes
    ----------
    format, program, file
        The name for ``format=``, the program's own name, and the table in words.
    signature
        Columns that together show this layout. It also needs one of its quantities.
    lacks
        Columns that would show another layout.
    applies
        A further test, for what the headers cannot show.
    prepare
        Derives columns before the table is read.
    channels
        Gives a pattern for the names of labelled samples, with the groups ``channel`` and ``plex``.
    columns
        The column of each role. ``protein`` is required. With ``sample`` the table is long. ``rt`` is in
        seconds and ``rt_minutes`` in minutes. Other roles become annotations of the rows.
    quantities
        The default first. One whose header is ``{}`` takes the columns that `other_columns` does not name.
    relabel
        Gives the headers to look for quantities in, where they span several rows.
    choose_samples
        Given the table and the sample that each column seems to name, returns the true ones.
    fragments
        In a long table, the columns that together tell apart the fragments of an ion.
    design
        In a long table, columns that describe the sample.
    cells
        In a wide table, per-sample columns that describe each value.
    peptides
        What ``n_peptides`` is made from, if no column holds it: a long table's sequences, or a pattern for a
        wide table's count in each sample.
    q_values
        Columns that must all pass ``q_value=``.
    run_q_value
        The one of them that ``run_q_value=`` governs, and the experiment-wide ones that make that safe.
    localizes_rows
        Whether each row of a long table must pass ``localization=``, and not only a site's best.
    tagged_ids
        Whether the usual prefixes of ids mark decoys and contaminants. Otherwise they only stand in for a
        flag's column that the table lacks.
    finish
        Whatever else the layout needs, done to the result in place.
    verified
        Whether it was checked against a real file.
    """

    format: str
    program: str
    file: str
    signature: tuple[Names, ...]
    columns: Mapping[str, Names]
    quantities: tuple[Quantity, ...]
    level: str = "protein"
    lacks: Names = ()
    applies: Callable[[Table], bool] | None = None
    prepare: Callable[[Table], None] | None = None
    channels: Callable[[Table], str | None] | None = None
    other_columns: Names = ()
    relabel: Callable[[Table], list[str]] | None = None
    choose_samples: Callable[[Table, dict[int, str]], dict[int, str]] | None = None
    fragments: Names = ()
    design: Mapping[str, Names] = field(default_factory=dict)
    cells: Mapping[str, str] = field(default_factory=dict)
    rules: tuple[Rule, ...] = ()
    peptides: Names = ()
    q_values: Names = ()
    run_q_value: tuple[str, Names] = ("", ())
    localizes_rows: bool = False
    tagged_ids: bool = True
    finish: Callable[[Parsed, Table], None] | None = None
    verified: bool = True

    def locate(self, table: Table, roles: Mapping[str, Names] | None = None) -> dict[str, int]:
        """Give the position of each role that the table has."""
        found = {
            role: table.find(names) for role, names in (self.columns if roles is None else roles).items()
        }
        return {role: at for role, at in found.items() if at is not None}

    def offers(self, table: Table) -> dict[Quantity, dict[int, str]]:
        """Find each quantity's columns, with the sample that each names, if any."""
        takes_any = any("{}" in quantity.headers for quantity in self.quantities)
        taken = {*map(table.find, (*self.other_columns, *self.q_values))}
        taken |= {at for role, at in self.locate(table).items() if takes_any or role not in COUNT_ROLES}
        taken |= {table.find(rule.column) for rule in self.rules}
        claims: dict[tuple[Quantity, int], dict[int, str]] = {}
        for at, header in enumerate(self.relabel(table) if self.relabel else table.headers):
            found = [
                (" ".join(filter(None, match.groups())), quantity, rank)
                for quantity in self.quantities
                for rank, pattern in enumerate(quantity.patterns)
                if at not in taken and (match := pattern.fullmatch(header))
            ]
            if found:
                # Headers nest, as "X MaxLFQ Intensity" ends in "Intensity": the shortest name is the sample.
                sample, quantity, rank = min(found, key=lambda claim: len(claim[0]))
                claims.setdefault((quantity, rank), {})[at] = sample
        offered: dict[Quantity, dict[int, str]] = {}
        for quantity in self.quantities:
            for rank in range(len(quantity.patterns)):
                samples = claims.get((quantity, rank), {})
                if samples and self.choose_samples:
                    samples = self.choose_samples(table, samples)
                if samples:
                    offered.setdefault(quantity, samples)
        by_name = {quantity.name: samples for quantity, samples in offered.items()}
        for quantity in self.quantities:
            if quantity.combines and all(name in by_name for _, name in quantity.combines):
                offered[quantity] = {
                    at: f"{label} {sample}".strip()
                    for label, name in quantity.combines
                    for at, sample in by_name[name].items()
                }
        return {quantity: offered[quantity] for quantity in self.quantities if quantity in offered}

    @property
    def description(self) -> str:
        return f"{self.program}'s {self.file}"

    @property
    def required(self) -> list[Names]:
        """The columns that every table of this layout has."""
        return [
            *(self.columns[role] for role in ("protein", "sample") if role in self.columns),
            *self.signature,
        ]

    def recognizes(self, table: Table) -> bool:
        """Tell whether a table has this layout."""
        return self._fits(table) and bool(self.offers(table))

    def signed_by(self, table: Table) -> bool:
        """Tell whether a table's other columns leave no doubt of the program, whatever its quantities."""
        return len(self.signature) > 1 and self.level != "site" and self._fits(table)

    def _fits(self, table: Table) -> bool:
        if any(table.find(names) is None for names in self.required) or table.find(self.lacks) is not None:
            return False
        return self.applies is None or self.applies(table)


def numeric(table: Table, found: dict[int, str]) -> dict[int, str]:
    """A `choose_samples` for layouts where any column of numbers is a sample."""

    def holds_numbers(at: int) -> bool:
        cells = [cell for cell in table.first_cells(at) if not is_missing(cell)]
        return not cells or (any(map(is_number, cells)) and not any(map(is_list, cells)))

    return {at: name for at, name in found.items() if holds_numbers(at) and not is_annotation(name)}


def without(pattern: str) -> Callable[[Table, dict[int, str]], dict[int, str]]:
    """Make a `choose_samples` that leaves out totals and other false samples, by name."""
    return lambda table, found: {
        at: name for at, name in found.items() if not re.fullmatch(pattern, name, re.I)
    }
