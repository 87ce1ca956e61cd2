"""A source's file as it arrives, and how its content tells what it is."""

from __future__ import annotations

import gzip
import hashlib
import io
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Literal

from proteonb.errors import ReadError

Kind = Literal[
    "compact", "ontology", "gaf", "uniprot", "reactome", "pathway names", "pathway tree", "complexes",
    "signor", "kinases", "gmt",
]  # fmt: skip
ACCESSION = re.compile(r"(?:[OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z\d]{2}\d){1,2})(?![A-Za-z\d])")
_CELL = r"[^\t\n]*\t"
_PATHWAY = r"R-[A-Z]{3}-\d+"
# The first pattern that any of a file's first lines starts with gives its kind.
_SIGNS: dict[Kind, str] = {
    "ontology": r"format-version:|\[Term\]",
    "gaf": rf"!gaf-version|({_CELL}){{4}}GO:\d{{7}}\t({_CELL}){{3}}[PFC]\t",
    "complexes": r"#Complex ac\t",
    "uniprot": rf"({_CELL})*Entry\t",
    "pathway tree": rf"{_PATHWAY}\t{_PATHWAY}$",
    "pathway names": rf"{_PATHWAY}\t{_CELL}[^\t\n]+$",
    "reactome": rf"{_CELL}{_PATHWAY}\thttp",
    "signor": rf"({_CELL})*ENTITYA\t|"
    rf"{_CELL}(protein|complex|proteinfamily|chemical|smallmolecule)\t({_CELL}){{10}}",
}
_KINASE_HEADER = re.compile(
    r'(?i)(^|[\t,;])[" ]*(kinase|enzyme)([ _]?(name|gene|genesymbol))?[" ]*([\t,;]|$)'
)
_FIRST_LINES = 30


@dataclass(frozen=True)
class SourceFile:
    """The bytes of a file, gzipped or not. `name` is its address or its name on the disk."""

    name: str
    content: bytes
    retrieved: str = ""
    release: str = ""

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def lines(self) -> Iterator[str]:
        """Yield the lines that are not empty, without ever holding all the text."""
        is_gzipped = self.content.startswith(b"\x1f\x8b")
        raw = gzip.GzipFile(fileobj=io.BytesIO(self.content)) if is_gzipped else io.BytesIO(self.content)
        encoding = "utf-16" if self.content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        try:
            for line in io.TextIOWrapper(raw, encoding, errors="replace"):
                if not line.isspace():
                    yield line.rstrip("\n")
        except (OSError, EOFError, zlib.error) as error:
            raise ReadError(f"{self.name} is cut short or damaged.") from error

    def rows(self, n_columns: int, comment: str | None = None) -> Iterator[list[str]]:
        """Split the lines at tabs. None of the sources quotes its cells."""
        for line in self.lines():
            if comment and line.startswith(comment):
                continue
            cells = line.split("\t")
            if len(cells) < n_columns:
                raise ReadError(
                    f"{self.name} is cut short or has a new layout: a line has {len(cells)} columns, "
                    f"not {n_columns}."
                )
            yield cells

    def records(self, needed: Sequence[str]) -> Iterator[dict[str, str]]:
        """Yield the rows of a table by its header, which must have the `needed` columns."""
        header = self.head[0].split("\t")
        if absent := [name for name in needed if name not in header]:
            raise ReadError(f"{self.name} has a new layout: it lacks the column {absent[0]!r}.")
        for cells in islice(self.rows(len(header)), 1, None):
            yield dict(zip(header, cells, strict=False))

    @cached_property
    def head(self) -> list[str]:
        return list(islice(self.lines(), _FIRST_LINES))

    @cached_property
    def kind(self) -> Kind:
        if self.content.startswith(b"PK\x03\x04"):
            return "compact"
        if not self.head:
            raise ReadError(f"{self.name} is empty.")
        if self.head[0].lstrip().startswith("<"):
            raise ReadError(f"{self.name} is a web page, such as an error or a login, in place of the data.")
        if re.search(r"(?i)\.gmt(\.gz)?$", self.name):
            return "gmt"
        for kind, sign in _SIGNS.items():
            if any(re.match(sign, line) for line in self.head):
                return kind
        if self.kinase_header is not None:
            return "kinases"
        if _looks_like_gmt([line.split("\t") for line in self.head]):
            return "gmt"
        raise ReadError(f"{self.name} is in no layout of annotations that proteonb knows.")

    @property
    def kinase_header(self) -> int | None:
        """The number of the line that names a column of kinases. A licence may stand above it."""
        return next((at for at, line in enumerate(self.head[:5]) if _KINASE_HEADER.search(line)), None)


def _looks_like_gmt(rows: Sequence[Sequence[str]]) -> bool:
    """Tell sets from a table: their lines differ in length, or have a link or nothing for a description."""
    if min(map(len, rows)) < 3:
        return False
    return len(set(map(len, rows))) > 1 or all(re.match("(?i)http|(na|-)?$", row[1]) for row in rows)
