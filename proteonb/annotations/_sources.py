"""Reading the Gene Ontology, UniProt, Reactome and the Complex Portal."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from itertools import takewhile

from proteonb.annotations._files import ACCESSION, Kind, SourceFile
from proteonb.annotations._organisms import Organism
from proteonb.annotations._store import Collection, Database, Protein, protein_sets
from proteonb.errors import ReadError

Members = dict[str, set[str]]
GO, REACTOME, COMPLEX_PORTAL, SIGNOR = "Gene Ontology", "Reactome", "Complex Portal", "SIGNOR"
_LICENCES = {GO: "CC BY 4.0", REACTOME: "CC0", COMPLEX_PORTAL: "CC0", SIGNOR: "CC BY 4.0"}
_NO_HIERARCHY = (
    "Only Reactome's lowest pathways are used. The others need both ReactomePathways.txt and "
    "ReactomePathwaysRelation.txt."
)
_BRANCHES = ("biological_process", "cellular_component", "molecular_function")


def credited(
    name: str,
    files: Sequence[SourceFile],
    collections: Sequence[Collection],
    proteins: Mapping[str, Protein] | None = None,
    release: str = "",
) -> Database:
    """Record where some collections came from."""
    release = release or next((file.release for file in files if file.release), "")
    retrieved = max(file.retrieved for file in files)
    digests = {file.name: file.sha256 for file in files}
    return Database(name, _LICENCES.get(name, ""), release, retrieved, digests, collections, proteins or {})


def of_kind(files: Iterable[SourceFile], kind: Kind) -> list[SourceFile]:
    return [file for file in files if file.kind == kind]


def propagated(direct: Members, parents: Mapping[str, Sequence[str]]) -> Members:
    """Give each term the members of all the terms below it too."""
    try:
        children_first = reversed(list(TopologicalSorter(parents).static_order()))
    except CycleError as error:
        raise ReadError(f"The term {error.args[1][0]} is its own ancestor.") from error
    members = defaultdict(set, direct)
    for term in children_first:
        for parent in parents.get(term, ()) if term in members else ():
            members[parent] |= members[term]
    return dict(sorted(members.items()))


@dataclass
class Ontology:
    """GO's terms, without the obsolete ones. `current` gives a merged term the id that replaced it."""

    release: str = ""
    names: dict[str, str] = field(default_factory=dict)
    branches: dict[str, str] = field(default_factory=dict)
    parents: dict[str, list[str]] = field(default_factory=dict)
    current: dict[str, str] = field(default_factory=dict)


def read_ontology(file: SourceFile) -> Ontology:
    stanzas: list[tuple[str, dict[str, list[str]]]] = [("header", defaultdict(list))]
    for line in file.lines():
        if line.startswith("["):
            stanzas.append((line.strip(), defaultdict(list)))
        elif not line.startswith(("def:", "synonym:", "xref:", "comment:")):
            tag, _, value = line.partition(": ")
            stanzas[-1][1][tag].append(value.strip())
    ontology = Ontology("".join(stanzas[0][1]["data-version"]).removeprefix("releases/"))
    for title, tags in stanzas:
        if title != "[Term]" or tags["is_obsolete"] == ["true"]:
            continue
        term = "".join(tags["id"])
        ontology.names[term], ontology.branches[term] = "".join(tags["name"]), "".join(tags["namespace"])
        ontology.current |= dict.fromkeys([term, *tags["alt_id"]], term)
        # A protein that regulates a process is not part of it, so other relations are not followed.
        wholes = [
            text.removeprefix("part_of ") for text in tags["relationship"] if text.startswith("part_of ")
        ]
        ontology.parents[term] = [text.partition(" ")[0] for text in (*tags["is_a"], *wholes)]
    if undefined := {parent for found in ontology.parents.values() for parent in found} - set(ontology.names):
        raise ReadError(f"{file.name} is cut short: it refers to {min(undefined)}, and does not define it.")
    return ontology


def gaf_taxon(cell: str) -> str:
    """Give the protein's own taxon from a cell such as taxon:9606|taxon:11676."""
    return cell.partition("|")[0].rpartition(":")[2]


def _read_gaf(file: SourceFile, organism: Organism, terms: Members, proteins: dict[str, Protein]) -> bool:
    """Add a file's annotations of the organism to `terms` and `proteins`, and tell whether it had any."""
    found, taxon = False, str(organism.taxon)
    for cells in file.rows(15, comment="!"):
        database, accession, gene, qualifiers, term = cells[:5]
        if database != "UniProtKB" or gaf_taxon(cells[12]) != taxon:
            continue
        found = True
        if accession not in proteins:
            proteins[accession] = Protein("" if gene == accession else gene, cells[9], cells[10].split("|"))
        if "NOT" not in qualifiers.split("|"):
            terms[term].add(accession)
    return found


def _gaf_date(file: SourceFile) -> str:
    header = "\n".join(takewhile(lambda line: line.startswith("!"), file.head))
    found = re.search(r"(?i)generated: *(\d{4}-\d\d-\d\d)", header)
    return found[1] if found else file.release


def _read_uniprot(file: SourceFile, terms: Members, proteins: dict[str, Protein]) -> None:
    """Add a UniProt table to `terms` and `proteins`. Any of its columns of GO terms will do."""
    columns = [name for name in file.head[0].split("\t") if name.startswith("Gene Ontology")]
    for row in file.records(["Entry", *(columns or ["Gene Ontology IDs"])]):
        genes = f"{row.get('Gene Names (primary)', '')} {row.get('Gene Names', '')}".replace(";", " ").split()
        other_ids = re.findall(r"[A-Z\d]+_[A-Z\d]+", f"{row.get('Entry Name', '')} {row.get('RefSeq', '')}")
        description = row.get("Protein names", "").partition(" (")[0]
        proteins[row["Entry"]] = Protein(genes[0] if genes else "", description, genes[1:] + other_ids)
        for term in re.findall(r"GO:\d{7}", " ".join(row[name] for name in columns)):
            terms[term].add(row["Entry"])


def read_go(files: Sequence[SourceFile], organism: Organism) -> Database:
    """Read the ontology, with the organism's GAF files or else with tables from UniProt."""
    if not (ontologies := of_kind(files, "ontology")):
        raise ReadError("Its ontology, go-basic.obo, is not among the files.")
    terms: Members = defaultdict(set)
    proteins: dict[str, Protein] = {}
    used = [file for file in of_kind(files, "gaf") if _read_gaf(file, organism, terms, proteins)]
    origin = "annotations" if used else "UniProt's annotations"
    if not used:
        for file in (used := of_kind(files, "uniprot")):
            _read_uniprot(file, terms, proteins)
    ontology = read_ontology(ontologies[0])
    direct: Members = defaultdict(set)
    for term in terms.keys() & ontology.current.keys():
        direct[ontology.current[term]] |= terms[term]
    members = propagated(direct, ontology.parents)
    collections = [
        protein_sets(f"GO {branch.replace('_', ' ')}", own, ontology.names)
        for branch in _BRANCHES
        if (own := {term: found for term, found in members.items() if ontology.branches[term] == branch})
    ]
    if not collections:
        raise ReadError(f"No GAF file or UniProt table gives GO terms to proteins of {organism}.")
    dates = " and ".join(sorted(set(filter(None, map(_gaf_date, used)))))
    release = f"release {ontology.release or 'not stated'}, with {origin}" + (f" of {dates}" if dates else "")
    return credited(GO, [ontologies[0], *used], collections, proteins, release)


def read_reactome(files: Sequence[SourceFile], organism: Organism) -> Database:
    """Read the proteins of the lowest pathways, and hand them up the hierarchy."""
    members: Members = defaultdict(set)
    names = {}
    for file in of_kind(files, "reactome"):
        # Every kind of evidence counts: all pathways but the human ones are inferred.
        for accession, pathway, _, name, _, species, *_ in file.rows(6):
            if species.strip() == organism.species:
                members[pathway].add(accession.partition("-")[0])
                names[pathway] = name.strip()
    if not members:
        raise ReadError(f"No UniProt2Reactome file has proteins of {organism}.")
    parents = defaultdict(list)
    if (trees := of_kind(files, "pathway tree")) and (lists := of_kind(files, "pathway names")):
        names |= {cells[0]: cells[1].strip() for cells in lists[0].rows(3)}
        for parent, child, *_ in trees[0].rows(2):
            parents[child].append(parent)
    source = credited(
        REACTOME, files, [protein_sets("Reactome pathways", propagated(members, parents), names)]
    )
    return source if parents else replace(source, caution=_NO_HIERARCHY)


def read_complexes(files: Sequence[SourceFile], organism: Organism) -> Database:
    """Read each complex's proteins, without their isoforms and chains, and without RNAs and metabolites."""
    members, names, used = {}, {}, {}
    for file in files:
        for row in file.records(["Recommended name", "Taxonomy identifier", "Expanded participant list"]):
            if row["Taxonomy identifier"].strip() == str(organism.taxon):
                # A cell is like P84022-2(1)|[P02400,P05319](2)|CHEBI:29105(1).
                parts = re.split(r"[|,\[]", row["Expanded participant list"])
                members[row["#Complex ac"]] = {found[0] for part in parts if (found := ACCESSION.match(part))}
                names[row["#Complex ac"]], used[file.name] = row["Recommended name"], file
    if not any(members.values()):
        raise ReadError(f"Its table has no complexes of {organism}.")
    return credited(COMPLEX_PORTAL, list(used.values()), [protein_sets("complexes", members, names, 3)])
