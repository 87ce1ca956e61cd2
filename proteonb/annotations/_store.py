"""Annotations in memory, and the compact file that holds them."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from proteonb._core.files import PathLike, atomic_path
from proteonb._core.messages import counted
from proteonb.annotations._organisms import Organism, find_organism
from proteonb.errors import ReadError

FORMAT_VERSION = 1
PART = "annotations.npz"  # Its name in a saved analysis.


class Protein(NamedTuple):
    """What a source says of an accession. `aliases` are older gene names and other databases' ids."""

    gene: str
    description: str
    aliases: Sequence[str]


class KnownSite(NamedTuple):
    """A kinase's substrate. `window` has 15 residues around the site, with "_" where they are not known."""

    accession: str
    gene: str
    residue: str
    position: int
    window: str


@dataclass(frozen=True, eq=False)
class Collection:
    """Sets that are tested together, and share one correction for multiple testing.

    `membership` is sets × members. The members are `proteins`, by accession or gene, or else `sites`.
    """

    name: str
    ids: Sequence[str]
    names: Sequence[str]
    membership: sparse.csr_array
    proteins: Sequence[str] = ()
    sites: Sequence[KnownSite] = ()
    min_size: int = 5


@dataclass(frozen=True, eq=False)
class Database:
    """One database, or one file of the user's, with what must be said to credit it.

    `files` has the SHA-256 of each address or file name. A user's own file has no `licence`.
    """

    name: str
    licence: str
    release: str
    retrieved: str
    files: Mapping[str, str]
    collections: Sequence[Collection] = ()
    proteins: Mapping[str, Protein] = field(default_factory=dict)
    caution: str = ""

    @property
    def credit(self) -> str:
        if not self.licence:
            return f"the file {self.name}"
        release = self.release or (f"as of {self.retrieved}" if self.retrieved else "release not stated")
        return f"{self.name} ({release}; {self.licence})"


@dataclass(frozen=True, eq=False, repr=False)
class Annotations:
    """Sets of proteins and of sites, as `load` gives them. Pass them to `proteonb.analyze`."""

    _organism: Organism | None
    _sources: tuple[Database, ...]
    # The call that loads them again.
    _code: str = ""
    # Why sources were left out or are incomplete.
    _failures: tuple[str, ...] = ()

    @property
    def organism(self) -> str | None:
        """The organism's name or taxon number. Sets of your own need none."""
        return self._organism.name if self._organism else None

    @property
    def sources(self) -> pd.DataFrame:
        """A row for each file: its source, release, licence, address, date of download and SHA-256."""
        rows = [
            (source.name, source.release, source.licence, address, source.retrieved, digest)
            for source in self._sources
            for address, digest in source.files.items()
        ]
        return pd.DataFrame(rows, columns=["source", "release", "licence", "address", "retrieved", "sha256"])

    def write(self, path: PathLike) -> None:
        """Write one compact file, which ``load(files=path)`` reads on any machine."""
        with atomic_path(path) as draft:
            draft.write_bytes(compact(self))

    @cached_property
    def _compact(self) -> bytes:
        arrays, sources = {}, []
        for number, source in enumerate(self._sources):
            collections = []
            for at, collection in enumerate(source.collections):
                described = dict(vars(collection))
                membership = described.pop("membership")
                arrays[f"starts_{number}_{at}"], arrays[f"members_{number}_{at}"] = (
                    membership.indptr,
                    membership.indices,
                )
                collections.append(described)
            sources.append({**vars(source), "collections": collections})
        record = {"format_version": FORMAT_VERSION, "organism": self.organism, "sources": sources}
        with io.BytesIO() as file:
            np.savez_compressed(
                file, annotations=np.frombuffer(json.dumps(record).encode(), np.uint8), **arrays
            )
            return file.getvalue()

    @cached_property
    def _proteins(self) -> dict[str, Protein]:
        return {name: protein for source in self._sources for name, protein in source.proteins.items()}

    def __repr__(self) -> str:
        lines = [f"Annotations of {self._organism}" if self._organism else "Annotations"]
        for source in self._sources:
            sizes = (f"{each.name}, {counted(len(each.names), 'set')}" for each in source.collections)
            lines.append(f"  {source.credit}: {'; '.join(sizes) or 'no sets'}")
        return "\n".join(lines)


def compact(annotations: Annotations) -> bytes:
    """Give the content of the file that `Annotations.write` writes."""
    return annotations._compact


def code_of(annotations: Annotations) -> str:
    """Give the Python that loads these annotations again, as items of a list."""
    return annotations._code


def read_compact(content: bytes, name: str, code: str = "") -> Annotations:
    """Read what `Annotations.write` wrote, or the copy of it in a saved analysis."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if PART in archive.namelist():
                content = archive.read(PART)
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            record = json.loads(arrays["annotations"].tobytes())
            if record["format_version"] > FORMAT_VERSION:
                raise ReadError(f"{name} was written by a newer proteonb. Upgrade it.")
            sources = []
            for number, source in enumerate(record["sources"]):
                collections = []
                for at, each in enumerate(source["collections"]):
                    starts, members = arrays[f"starts_{number}_{at}"], arrays[f"members_{number}_{at}"]
                    each["sites"] = [KnownSite(*site) for site in each["sites"]]
                    shape = len(each["names"]), len(each["proteins"] or each["sites"])
                    membership = sparse.csr_array((np.ones(len(members), bool), members, starts), shape)
                    membership.check_format()
                    collections.append(Collection(membership=membership, **each))
                proteins = {accession: Protein(*facts) for accession, facts in source["proteins"].items()}
                sources.append(Database(**{**source, "collections": collections, "proteins": proteins}))
    except ReadError:
        raise
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise ReadError(
            f"{name} is damaged, or is no file of annotations. Save a workbook as CSV."
        ) from error
    return Annotations(find_organism(record["organism"]), tuple(sources), code)


def incidence(rows: Sequence[Sequence[int]], n_columns: int) -> sparse.csr_array:
    """Make a boolean matrix from the columns that each row has."""
    ordered = [row if len(row) < 2 else sorted(set(row)) for row in rows]
    starts = np.cumsum([0, *map(len, ordered)], dtype=np.int32)
    columns = np.fromiter((column for row in ordered for column in row), np.int32)
    return sparse.csr_array((np.ones(len(columns), bool), columns, starts), (len(rows), n_columns))


def protein_sets(
    name: str, members: Mapping[str, Iterable[str]], titles: Mapping[str, str], min_size: int = 5
) -> Collection:
    """Make a collection from each set's members and title, both by the set's id."""
    places: dict[str, int] = {}
    rows = [[places.setdefault(each, len(places)) for each in sorted(found)] for found in members.values()]
    names = [titles.get(key, key) for key in members]
    return Collection(name, list(members), names, incidence(rows, len(places)), list(places), (), min_size)
