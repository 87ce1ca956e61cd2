"""Reading tables of kinases and their substrates: SIGNOR's, or a user's own."""

from __future__ import annotations

import csv
import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import islice

from proteonb.annotations._files import ACCESSION, SourceFile
from proteonb.annotations._organisms import Organism
from proteonb.annotations._sources import SIGNOR, credited
from proteonb.annotations._store import Collection, Database, KnownSite, incidence
from proteonb.errors import ReadError

FLANK = 7
# The headers that each role goes by, best first, in lower case and with letters alone.
_HEADERS = {
    "kinase": (
        "entitya",
        "kinasegene",
        "kinasegenesymbol",
        "enzymegenesymbol",
        "kinase",
        "kinasename",
        "enzyme",
    ),
    "protein": ("idb", "subaccid", "accession", "uniprot", "substrateaccession", "protein", "substrate"),
    "gene": ("entityb", "subgene", "substrategenesymbol", "substrategene", "gene", "substrate"),
    "residue": ("submodrsd", "residue", "residuetype", "aminoacid", "site", "phosphosite"),
    "position": ("position", "residueoffset"),
    "window": ("sequence", "siteaa", "sequencewindow", "window"),
    "mechanism": ("mechanism", "modification"),
    "organism": ("suborganism",),
}
# SIGNOR's own download has no header.
_SIGNOR_COLUMNS = {"kinase": 0, "gene": 4, "protein": 6, "mechanism": 9, "residue": 10, "window": 11}
_PLACE = re.compile(r"(?<![A-Z])(SER|THR|TYR|HIS|[STYH])?[ -]?(\d+)")
_LETTERS = {"SER": "S", "THR": "T", "TYR": "Y", "HIS": "H"}
_SITE_ID = re.compile(r"(.+)[_: -]([STY]\d+)")


def centred(window: str, position: int | None = None) -> str:
    """Give the 15 residues around a site in capitals, with "_" for those that the window lacks.

    The site is the middle letter, unless it is the only one in lower case. A window that the protein's start
    cut short needs the `position`.
    """
    window = window.strip()
    marked = [at for at, letter in enumerate(window) if letter.islower()]
    if len(marked) == 1:
        centre = marked[0]
    elif position and len(window) <= 2 * FLANK and position <= FLANK and len(window) == position + FLANK:
        centre = position - 1
    elif len(window) % 2:
        centre = len(window) // 2
    else:
        return ""
    padded = "_" * FLANK + re.sub("[^A-Z]", "_", window.upper()) + "_" * FLANK
    return padded[centre : centre + 2 * FLANK + 1]


def _records(file: SourceFile) -> Iterator[dict[str, str]]:
    """Yield each row's cells by their roles."""
    rows: Iterator[list[str]]
    if file.kind == "signor":
        rows = file.rows(len(file.head[0].rstrip("\t").split("\t")[:12]))
    else:
        start = file.kinase_header or 0
        delimiter = max("\t,;", key=file.head[start].count)
        rows = csv.reader(islice(file.lines(), start, None), delimiter=delimiter)
    columns = _SIGNOR_COLUMNS
    if file.kind != "signor" or "ENTITYA" in file.head[0]:
        header = [re.sub("[^a-z]", "", name.lower()) for name in next(rows)]
        places = {
            role: [header.index(name) for name in names if name in header] for role, names in _HEADERS.items()
        }
        columns = {role: found[0] for role, found in places.items() if found}
    for cells in rows:
        yield defaultdict(str, {role: cells[at].strip() for role, at in columns.items() if at < len(cells)})


def _sites(row: Mapping[str, str]) -> Iterator[KnownSite]:
    """Read cells such as "Ser473", "Tyr 15", "Ser1; Ser2", or "S" and 473, or an id such as P31749_S473."""
    protein, gene, places = row["protein"], row["gene"], row["residue"].upper()
    if not re.search(r"\d", places):
        places += row["position"].upper().removesuffix(".0")
    if whole := _SITE_ID.fullmatch(row["residue"]) or (
        None if places else _SITE_ID.fullmatch(protein or gene)
    ):
        protein, gene, places = whole[1], "" if gene == whole[0] else gene, whole[2]
    accession = ACCESSION.match(protein)
    gene = gene if gene and gene != protein else "" if accession else protein
    found = _PLACE.findall(places)
    for residue, position in found if accession or gene else ():
        window = centred(row["window"], int(position)) if len(found) == 1 else ""
        letter = _LETTERS.get(residue, residue)
        yield KnownSite(accession[0] if accession else "", gene, letter, int(position), window)


def _substrates(file: SourceFile, organism: Organism | None) -> list[tuple[str, KnownSite]]:
    """List the pairs of a kinase and a site that it phosphorylates."""
    rows = [
        row
        for row in _records(file)
        if row["mechanism"].lower() in ("phosphorylation", "" if file.kind == "kinases" else None)
    ]
    own = [row for row in rows if organism and row["organism"].lower() == organism.name]
    pairs = [(row["kinase"], site) for row in own or rows if row["kinase"] for site in _sites(row)]
    if not pairs:
        raise ReadError(
            f"{file.name} has no phosphorylation that could be read. A table of kinases needs the columns "
            "kinase, protein (or gene) and site, as in AKT1, P49841 and S9."
        )
    return pairs


def _collection(name: str, pairs: Iterable[tuple[str, KnownSite]]) -> Collection:
    sites: dict[tuple[str, int], KnownSite] = {}
    substrates = defaultdict(list)
    for kinase, site in pairs:
        key = site.accession or site.gene, site.position
        if key not in sites or not sites[key].window:
            sites[key] = site
        substrates[kinase].append(key)
    place, kinases = {key: at for at, key in enumerate(sites)}, sorted(substrates)
    membership = incidence([[place[key] for key in substrates[kinase]] for kinase in kinases], len(sites))
    return Collection(name, kinases, kinases, membership, sites=list(sites.values()), min_size=3)


def read_signor(
    files: Sequence[SourceFile], organism: Organism | None, known: Container[str] = ()
) -> Database:
    """Read SIGNOR. Its tables name no organism, so the `known` accessions choose among several."""
    tables = [(file, _substrates(file, organism)) for file in files]
    own = [
        (file, pairs)
        for file, pairs in tables
        if sum(site.accession in known for _, site in pairs) > len(pairs) / 2
    ]
    collection = _collection("kinases", (pair for _, pairs in own or tables for pair in pairs))
    return credited(SIGNOR, [file for file, _ in own or tables], [collection])


def read_kinase_table(file: SourceFile, organism: Organism | None) -> Database:
    """Read a user's own table."""
    return credited(file.name, [file], [_collection(f"kinases ({file.name})", _substrates(file, organism))])
