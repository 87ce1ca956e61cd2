"""Small made-up files in the sources' layouts, and a study that they describe."""

import gzip

import numpy as np
import pandas as pd

import proteonb as pn

N_PROTEINS = 200
ACCESSIONS = [f"P{10000 + number}" for number in range(N_PROTEINS)]
GENES = [f"Gene{number}" for number in range(N_PROTEINS)]
RAISED, LOWERED = range(20), range(20, 32)
WINDOW = "ACDEFGHsIKLMNPQ"

ONTOLOGY = """format-version: 1.2
data-version: releases/2026-01-02

[Term]
id: GO:0000001
name: burning
namespace: biological_process

[Term]
id: GO:0000002
name: burning of sugar
namespace: biological_process
alt_id: GO:0000012
is_a: GO:0000001 ! burning

[Term]
id: GO:0000003
name: lighting the match
namespace: biological_process
relationship: part_of GO:0000002 ! burning of sugar

[Term]
id: GO:0000004
name: regulation of burning
namespace: biological_process
relationship: regulates GO:0000001 ! burning

[Term]
id: GO:0000005
name: obsolete smouldering
namespace: biological_process
is_obsolete: true

[Term]
id: GO:0000006
name: hearth
namespace: cellular_component

[Typedef]
id: part_of
name: part of
is_a: overlaps
"""


def table(rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def gaf(taxon=10090):
    def row(at, term, qualifier="involved_in", database="UniProtKB"):
        about = f"Protein {at}", f"{GENES[at]}|Old{at}|Shared", "protein", f"taxon:{taxon}"
        return (
            database,
            ACCESSIONS[at],
            GENES[at],
            qualifier,
            f"GO:{term:07}",
            "",
            "IEA",
            "",
            "P",
            *about,
            1,
            "x",
        )

    terms = {2: range(8), 12: range(8, 12), 3: range(12, 16), 1: range(16, 20), 4: LOWERED, 5: range(40, 50)}
    rows = [row(at, term) for term, members in {**terms, 6: range(60, N_PROTEINS)}.items() for at in members]
    rows += [row(at, 2, "NOT|involved_in") for at in [*range(32, 40), *range(50, 60)]]
    return "!gaf-version: 2.2\n!date-generated: 2026-02-03T10:00\n" + table(
        [*rows, row(70, 2, database="MGI")]
    )


def signor(rows):
    """Lay out (kinase, protein, residue, window, mechanism) in SIGNOR's 28 columns."""
    return table(
        [
            kinase,
            "protein",
            "Q0",
            "UNIPROT",
            GENES[at],
            "protein",
            ACCESSIONS[at],
            "UNIPROT",
            "up",
            how,
            residue,
            window,
            9606,
        ]
        + [""] * 15
        for kinase, at, residue, window, how in rows
    )


def files():
    """The content of each source's file, by its kind."""
    pathways = {"R-MMU-2": range(5), "R-MMU-3": range(5, 10), "R-MMU-4": range(100, 110)}
    reactome = [
        (
            ACCESSIONS[at] + "-2" * (at == 0),
            name,
            f"https://x.invalid/{name}",
            f'Step "{name[-1]} ',
            "IEA",
            "Mus musculus",
        )
        for name, members in pathways.items()
        for at in members
    ]
    reactome.append((ACCESSIONS[50], "R-HSA-2", "https://x.invalid", "Step", "TAS", "Homo sapiens"))
    names = [("R-MMU-1", "Whole path ", "Mus musculus")]
    members = "P10020-2(1)|[P10021,P10022](2)|P10023-PRO_0000000001(1)|CHEBI:29105(1)|URS0000000001_10090(1)"
    header = "#Complex ac", "Recommended name", "Taxonomy identifier", "Expanded participant list"
    sites = [("Akt1", at, "Ser30", WINDOW, "phosphorylation") for at in [0, 0, *range(8)]]
    sites += [("AMPK", at, "Ser 30", WINDOW, "phosphorylation") for at in range(100, 104)]
    sites += [("Ptp", at, "Ser30", WINDOW, "dephosphorylation") for at in range(8)]
    sites += [("AMPK", 104, "Ser30; Thr31", "", "phosphorylation"), ("AMPK", 105, "", "", "phosphorylation")]
    columns = (
        "Entry",
        "Entry Name",
        "Gene Names (primary)",
        "Gene Names",
        "Protein names",
        "Gene Ontology IDs",
        "RefSeq",
    )
    uniprot = [
        (
            name,
            f"E{at}_PIG",
            GENES[at],
            GENES[at],
            f"Protein {at} (EC 1)",
            "GO:0000003; GO:0000006" * (at < 20),
            f"XP_{at:09}.1;",
        )
        for at, name in enumerate(ACCESSIONS)
    ]
    texts = {
        "ontology": ONTOLOGY,
        "gaf": gaf(),
        "uniprot": table([columns, *uniprot]),
        "reactome": table(reactome),
        "pathway names": table(names),
        "pathway tree": table([("R-MMU-1", "R-MMU-2"), ("R-MMU-1", "R-MMU-3")]),
        "complexes": table([header, ("CPX-1", "Tongs", 10090, members), ("CPX-2", "Empty", 10090, "-")]),
        "signor": signor(sites),
    }
    zipped = ("gaf", "uniprot")
    return {
        kind: gzip.compress(text.encode()) if kind in zipped else text.encode()
        for kind, text in texts.items()
    }


def write_files(folder):
    """Write the mouse's files under names that say nothing."""
    folder.mkdir()
    for number, (kind, content) in enumerate(files().items()):
        if kind != "uniprot":
            (folder / f"file{number}").write_bytes(content)
    return folder


def study(ids=ACCESSIONS, groups=("control", "treated"), replicates=5, **options):
    """In the last group the first 20 rows rise and the next 12 fall."""
    rng = np.random.default_rng(0)
    sheet = pd.DataFrame({"group": np.repeat(groups, replicates)})
    sheet["sample"] = [f"run{number}" for number in range(len(sheet))]
    logs = rng.normal(22, 1.5, (len(ids), 1)) + rng.normal(0, 0.2, (len(ids), len(sheet)))
    logs[RAISED, -replicates:] += rng.uniform(0.6, 1.5, (len(RAISED), 1))
    logs[LOWERED, -replicates:] -= rng.uniform(0.6, 1.5, (len(LOWERED), 1))
    return pn.Dataset.from_frame(pd.DataFrame(2**logs, list(ids), sheet["sample"]), sheet, **options)


def site_study(**options):
    ids = [f"{name}_S30" for name in ACCESSIONS]
    features = pd.DataFrame({"protein": ACCESSIONS, "residue": "S", "position": 30}, ids)
    return study(ids, level="site", features=features, **options)


def members_of(annotations):
    """Each set's members, by the set's name."""
    return {
        name: {(each.proteins or each.sites)[at] for at in each.membership[[row]].indices}
        for source in annotations._sources
        for each in source.collections
        for row, name in enumerate(each.names)
    }
