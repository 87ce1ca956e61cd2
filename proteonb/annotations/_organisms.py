"""Organisms: what each source calls them, and which one a table's ids show."""

from __future__ import annotations

import re
from dataclasses import dataclass

import pandas as pd

from proteonb._core.messages import unknown
from proteonb.errors import MethodError


@dataclass(frozen=True)
class Organism:
    """An organism. `name` is what `load` takes, and `species` its name in Reactome, if Reactome has it.

    The four that go by name have a `code`, as in HXK1_HUMAN, and `own_ids`, a pattern of other ids that
    only they have.
    """

    name: str
    taxon: int | None = None
    species: str = ""
    code: str = ""
    own_ids: str = ""

    def __str__(self) -> str:
        return f"taxon {self.name}" if self.name.isdigit() else self.name


NAMED = (
    Organism("human", 9606, "Homo sapiens", "HUMAN", r"ENS[GP]\d{11}"),
    Organism("mouse", 10090, "Mus musculus", "MOUSE", r"ENSMUS[GP]\d{11}"),
    Organism("rat", 10116, "Rattus norvegicus", "RAT", r"ENSRNO[GP]\d{11}"),
    Organism("yeast", 559292, "Saccharomyces cerevisiae", "YEAST", r"Y[A-P][LR]\d{3}[CW]"),
)
# UniProt files the proteins of some species under a strain, so those have two numbers here.
_IN_REACTOME = {
    "Bos taurus": (9913,),
    "Caenorhabditis elegans": (6239,),
    "Canis familiaris": (9615,),
    "Danio rerio": (7955,),
    "Dictyostelium discoideum": (44689,),
    "Drosophila melanogaster": (7227,),
    "Gallus gallus": (9031,),
    "Mycobacterium tuberculosis": (1773, 83332),
    "Plasmodium falciparum": (5833, 36329),
    "Schizosaccharomyces pombe": (4896, 284812),
    "Sus scrofa": (9823,),
    "Xenopus tropicalis": (8364,),
}
_YEAST_AS_SPECIES = "4932"
_ROWS_TO_INSPECT = 200


def find_organism(name: object) -> Organism | None:
    """Look up a name, a taxon number or a UniProt proteome such as UP000008227."""
    text = str(name).strip().casefold().removeprefix("proteome:")
    text = "yeast" if text == _YEAST_AS_SPECIES else text
    for organism in NAMED:
        if text in (organism.name, str(organism.taxon), organism.species.casefold()):
            return organism
    if re.fullmatch("[1-9][0-9]*", text):
        species = next((species for species, taxa in _IN_REACTOME.items() if int(text) in taxa), "")
        return Organism(text, int(text), species)
    return Organism(text.upper()) if re.fullmatch("up[0-9]{9}", text) else None


def organism_called(name: object) -> Organism:
    """Look an organism up, or say how to name one."""
    if organism := find_organism(name):
        return organism
    known = unknown("organism", name, [each.name for each in NAMED])
    raise MethodError(f"{known} Give any other by its NCBI taxon number, such as 9823 for the pig.")


def organism_of_ids(features: pd.DataFrame) -> Organism | None:
    """Give the organism that most rows' ids or FASTA headers show. A bare accession shows none."""
    rows = features.iloc[:: 1 + len(features) // _ROWS_TO_INSPECT]
    columns = rows.select_dtypes(exclude=["number", "bool"]).to_numpy(dtype=object)
    texts = [" ".join(map(str, (name, *cells))) for name, cells in zip(rows.index, columns, strict=True)]
    taxa = pd.Series(
        [found[1] for text in texts if (found := re.search(r"\bOX=([1-9]\d*)", text))], dtype=object
    )
    counts = {organism_called(taxon): count for taxon, count in taxa.value_counts().items()}
    for organism in NAMED:
        sign = re.compile(rf"_{organism.code}(?![A-Z])|\b{organism.own_ids}|{organism.species}")
        counts[organism] = max(counts.get(organism, 0), sum(bool(sign.search(text)) for text in texts))
    likeliest = max(counts, key=lambda organism: counts[organism])
    return likeliest if counts[likeliest] > len(texts) / 2 else None
