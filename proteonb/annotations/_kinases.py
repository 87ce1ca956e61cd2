"""Reading tables of kinases and their substrates: SIGNOR's, or a user's own."""

from __future__ import annotations

import csv
import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from proteonb._core.messages import counted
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
_PLACE = re.compile(r"P?(SER|THR|TYR|HIS|[STYH])?[ -]?([1-9]\d*)(?:-P)?")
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


def _position(cell: str) -> str:
    """Spell a position plainly, whether it came as 1246.0, 1.246e3 or with a separator of thousands."""
    digits = re.sub(r"\D", "", cell) if re.fullmatch(r"\d{1,2}\D\d{3}", cell) else cell
    with suppress(ValueError):
        if float(digits.replace(",", ".")).is_integer():
            return f"{float(digits.replace(',', '.')):.0f}"
    return cell.upper()


def _sites(row: Mapping[str, str]) -> list[KnownSite]:
    """Read cells such as "Ser473", "Tyr 15", "Ser1; Ser2", or "S" and 473, or an id such as P31749_S473."""
    protein, gene, places = row["protein"], row["gene"], row["residue"].upper()
    if not re.search(r"\d", places):
        places += _position(row["position"])
    if whole := _SITE_ID.fullmatch(row["residue"] if places else protein or gene):
        protein, gene, places = whole[1], "" if gene == whole[0] else gene, whole[2]
    accession = match[0] if (match := ACCESSION.match(protein)) else ""
    if gene in ("", protein):  # One column may hold accessions or genes.
        gene = "" if accession else protein
    found = [place.groups("") for part in places.split(";") if (place := _PLACE.fullmatch(part.strip()))]
    window = centred(row["window"], int(found[0][1])) if len(found) == 1 else ""
    return [
        KnownSite(accession, gene, _LETTERS.get(residue, residue), int(position), window)
        for residue, position in found
        if accession or gene
    ]


def _substrates(file: SourceFile, organism: Organism | None) -> tuple[list[tuple[str, KnownSite]], int]:
    """List the pairs of a kinase and a site that it phosphorylates, and count the rows that name none."""
    mechanisms = ("phosphorylation",) if file.kind == "signor" else ("phosphorylation", "")
    try:
        rows = [row for row in _records(file) if row["mechanism"].lower() in mechanisms and any(row.values())]
    except csv.Error as error:
        raise ReadError(f"{file.name} is no table that can be read: {error}.") from error
    own = [row for row in rows if organism and row["organism"].lower() == organism.name]
    by_row = [[(row["kinase"], site) for site in _sites(row) if row["kinase"]] for row in own or rows]
    if not any(by_row):
        raise ReadError(
            f"{file.name} has no phosphorylation that could be read. A table of kinases needs the columns "
            "kinase, protein (or gene) and site, as in AKT1, P49841 and S9."
        )
    return [pair for pairs in by_row for pair in pairs], by_row.count([])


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
    tables = [(file, _substrates(file, organism)[0]) for file in files]
    own = [
        (file, pairs)
        for file, pairs in tables
        if sum(site.accession in known for _, site in pairs) > len(pairs) / 2
    ]
    collection = _collection("kinases", (pair for _, pairs in own or tables for pair in pairs))
    return credited(SIGNOR, [file for file, _ in own or tables], [collection])


def read_kinase_table(file: SourceFile, organism: Organism | None) -> Database:
    """Read a user's own table."""
    pairs, n_unread = _substrates(file, organism)
    source = credited(file.name, [file], [_collection(f"kinases ({file.name})", pairs)])
    caution = f"Left out {counted(n_unread, 'row')} of {file.name} without a readable kinase and site."
    return replace(source, caution=caution) if n_unread else source
