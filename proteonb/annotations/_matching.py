"""Finding a Dataset's proteins and sites in the annotations."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.levels import SITE
from proteonb.annotations._files import ACCESSION
from proteonb.annotations._kinases import FLANK, centred
from proteonb.annotations._load import AnnotationsLike, resolve
from proteonb.annotations._store import Annotations, Collection, KnownSite, incidence
from proteonb.dataset import Dataset

_LEAST_IDENTITY = 11 / 15
_FEWEST_COMPARED = 8
_BY_POSITION = 2.0  # Better than any window's identity.
_VERSION = re.compile(r"^([A-Z]{2}_\d+|ENS[A-Z]+\d+)\.\d+$")


class Identity(NamedTuple):
    """Who a row is.

    `names` are all that a set may call it, in lower case. `entries` are its proteins in the annotations,
    and `accessions` those that the row itself gives, whether the annotations know them or not. Human genes
    are in capitals and those of rodents are not, so `is_spelt_alike` tells of the organism.
    """

    names: frozenset[str]
    accessions: tuple[str, ...]
    entries: tuple[str, ...]
    matched_by: str
    is_spelt_alike: bool


class Matched(NamedTuple):
    """A collection's sets × the Dataset's rows. Rows with the same `unit` count once."""

    collection: Collection
    membership: sparse.csr_array
    units: np.ndarray


def _texts(features: pd.DataFrame, *columns: str) -> list[str]:
    """Give the first of some columns that exists as text, or else empty texts."""
    name = next((name for name in columns if name in features), None)
    return ["" if pd.isna(cell) else str(cell) for cell in features[name]] if name else [""] * len(features)


def _split(cell: str) -> list[str]:
    """Take a protein group and its FASTA names apart, and drop the versions of RefSeq and Ensembl ids."""
    parts = (part.strip() for part in re.split("[;|]", cell))
    return [_VERSION.sub(r"\1", part) for part in parts if part not in ("", "sp", "tr", "ref", "gi")]


@dataclass(frozen=True, eq=False)
class Matching:
    """The rows of one Dataset, as the annotations know them."""

    ds: Dataset
    annotations: Annotations

    @cached_property
    def collections(self) -> list[Matched]:
        """The collections that apply to these rows, kinases first."""
        found = [each for source in self.annotations._sources for each in source.collections]
        of_sites = [self._match_sites(each) for each in found if each.sites and self.ds.level == SITE.name]
        return of_sites + [self._match_proteins(each) for each in found if not each.sites]

    @cached_property
    def identities(self) -> list[Identity]:
        """Identify each row by its accessions, or else by its genes, or else by an unambiguous alias."""
        proteins, features = self.annotations._proteins, layers.feature_table(self.ds)
        by_gene, by_alias = defaultdict(list), defaultdict(list)
        for accession, protein in proteins.items():
            by_gene[protein.gene.casefold()].append(accession)
            for alias in protein.aliases:
                by_alias[alias.casefold()].append(accession)
        by_gene.pop("", None)

        def of_alias(name: str) -> list[str]:
            entries = by_alias.get(name, [])
            return entries if len({proteins[entry].gene or entry for entry in entries}) == 1 else []

        identities = []
        for row_id, protein_ids, genes in zip(
            self.ds.ids, _texts(features, "protein"), _texts(features, "gene"), strict=True
        ):
            ids = _split(protein_ids or row_id)
            # A gene's name can look like an accession, as B3GNT2 does.
            accessions = [
                found[0]
                for name in ids
                if (found := ACCESSION.match(name))
                and (found[0] in proteins or name.casefold() not in by_gene)
            ]
            as_spelt = [*_split(genes), *ids]
            names = [name.casefold() for name in as_spelt]
            attempts = {
                "accession": [accession for accession in accessions if accession in proteins],
                "gene": [entry for name in names for entry in by_gene.get(name, ())],
                "alias": [entry for name in names for entry in of_alias(name)],
            }
            matched_by = next((way for way, entries in attempts.items() if entries), "")
            entries = tuple(dict.fromkeys(attempts.get(matched_by, ())))
            # The sources may file one gene under different accessions.
            own_genes = [proteins[entry].gene.casefold() for entry in entries]
            siblings = [sibling for gene in own_genes for sibling in by_gene.get(gene, ())]
            known_as = (row_id, *names, *accessions, *entries, *own_genes, *siblings)
            all_names = frozenset(name.casefold() for name in known_as if name)
            is_spelt_alike = any(proteins[entry].gene in as_spelt for entry in entries)
            identities.append(Identity(all_names, tuple(accessions), entries, matched_by, is_spelt_alike))
        return identities

    @cached_property
    def table(self) -> pd.DataFrame:
        """See `match`."""
        proteins, features = self.annotations._proteins, layers.feature_table(self.ds)
        in_a_set = np.zeros(len(features), bool)
        for matched in self.collections:
            in_a_set[matched.membership.indices] = True

        def joined(values: Iterable[str]) -> str:
            return ";".join(dict.fromkeys(filter(None, values)))

        rows = [
            (
                joined(row.entries),
                joined(proteins[entry].gene for entry in row.entries),
                proteins[row.entries[0]].description if row.entries else "",
                row.matched_by or ("member" if is_member else ""),
            )
            for row, is_member in zip(self.identities, in_a_set, strict=True)
        ]
        table = pd.DataFrame(rows, features.index, ["accession", "gene", "description", "matched_by"])
        if of_sites := [matched for matched in self.collections if matched.collection.sites]:
            kinases: list[list[str]] = [[] for _ in rows]
            for matched in of_sites:
                for kinase, row in zip(*matched.membership.nonzero(), strict=True):
                    kinases[row].append(matched.collection.names[kinase])
            table["kinases"] = [joined(found) for found in kinases]
        return table

    @cached_property
    def _protein_units(self) -> np.ndarray:
        """Number the rows so that isoforms of one gene, and sites of one protein, share a number."""
        features, proteins = layers.feature_table(self.ds), self.annotations._proteins
        labels = []
        for row, *cells in zip(
            self.identities, _texts(features, "gene"), _texts(features, "protein"), self.ds.ids, strict=True
        ):
            gene = proteins[row.entries[0]].gene or row.entries[0] if row.entries else cells[0]
            labels.append((gene or "".join(row.accessions[:1]) or cells[1] or cells[2]).casefold())
        return pd.factorize(np.array(labels, dtype=object))[0]

    @cached_property
    def _rows_called(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for at, row in enumerate(self.identities):
            for name in row.names:
                rows[name].append(at)
        return dict(rows)

    def _match_proteins(self, collection: Collection) -> Matched:
        found = [self._rows_called.get(name.strip().casefold(), ()) for name in collection.proteins]
        membership = collection.membership @ incidence(found, self.ds.shape[0])
        return Matched(collection, membership.tocsr(), self._protein_units)

    def _match_sites(self, collection: Collection) -> Matched:
        features = layers.feature_table(self.ds)
        by_protein = defaultdict(list)
        for at, site in enumerate(collection.sites):
            for name in {site.accession.casefold(), site.gene.casefold()} - {""}:
                by_protein[name].append(at)
        positions = (
            pd.to_numeric(pd.Series(_texts(features, "position")), errors="coerce").fillna(0).astype(int)
        )
        windows = [centred(cell.partition(";")[0]) for cell in _texts(features, "sequence_window", "window")]
        residues, modifications = _texts(features, "residue"), _texts(features, "modification")
        fits: list[dict[int, float]] = []
        for row, residue, position, window, modification in zip(
            self.identities, residues, positions, windows, modifications, strict=True
        ):
            is_phosphorylation = not modification or re.search("(?i)phos|sty|79.9|unimod:21", modification)
            candidates = {at for name in row.names for at in by_protein.get(name, ()) if is_phosphorylation}
            scores = {
                at: _fit(collection.sites[at], row, residue.upper(), position, window) for at in candidates
            }
            fits.append(_best_fits(scores, collection.sites))
        # A repeat in a protein resembles its known site too, and only the rows that fit best are that site.
        best: dict[int, float] = defaultdict(float)
        for scores in fits:
            for at, score in scores.items():
                best[at] = max(best[at], score)
        found = [[at for at, score in scores.items() if score == best[at]] for scores in fits]
        # The multiplicities of a site share its protein and position.
        units = [
            f"known {min(known)}" if known else f"{protein} {position}" if position else row_id
            for known, protein, position, row_id in zip(
                found, self._protein_units, positions, self.ds.ids, strict=True
            )
        ]
        membership = collection.membership @ incidence(found, len(collection.sites)).T
        return Matched(collection, membership.tocsr(), pd.factorize(np.array(units, dtype=object))[0])


def _fit(site: KnownSite, row: Identity, residue: str, position: int, window: str) -> float:
    """Score a known site of a row's protein or gene as that row's site. Zero is no match."""
    if len({site.residue, residue, site.window[FLANK : FLANK + 1], window[FLANK : FLANK + 1]} - {""}) > 1:
        return 0
    same = [a == b for a, b in zip(site.window, window, strict=False) if "_" not in (a, b)]
    identity = sum(same) / len(same) if len(same) >= _FEWEST_COMPARED else None
    if identity is not None and identity < _LEAST_IDENTITY:
        return 0
    # Positions differ between organisms, so a gene's name stands in only where there is no accession.
    is_same_protein = (
        site.accession in (row.accessions or row.entries or [site.accession]) or not site.accession
    )
    return _BY_POSITION if is_same_protein and site.position == position else identity or 0


def _best_fits(scores: dict[int, float], sites: Sequence[KnownSite]) -> dict[int, float]:
    """Keep the known sites that fit best, unless two of them lie in one protein, as in a repeat."""
    top = max(scores.values(), default=0)
    best = {at: score for at, score in scores.items() if score == top > 0}
    per_protein = Counter(sites[at].accession or sites[at].gene for at in best)
    return {} if any(count > 1 for count in per_protein.values()) else best


def match(ds: Dataset, annotations: AnnotationsLike) -> pd.DataFrame:
    r"""Show how each row of a Dataset is matched to the annotations.

    Parameters
    ----------
    ds
        Proteins or sites.
    annotations
        What `load` gave, or what ``annotations=`` of `proteonb.analyze` takes.

    Returns
    -------
    pandas.DataFrame
        Each row's ``accession``, ``gene`` and ``description`` in the annotations, and a site's ``kinases``.
        ``matched_by`` is ``"accession"``, ``"gene"`` or ``"alias"``; ``"member"`` for a row that only a set
        names; or empty.

    Examples
    --------
    >>> import pathlib, tempfile, pandas as pd, proteonb as pn
    >>> ds = pn.Dataset.from_frame(pd.DataFrame({"run": [5.0, 7.0]}, ["sp|P19367-2|HXK1_HUMAN", "Q00000"]))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "own.gmt").write_text("Glycolysis\tna\tP19367\tP14618\n")
    ...     pn.annotations.match(ds, folder)["matched_by"].tolist()
    ['member', '']
    """
    check_dataset(ds)
    return Matching(ds, resolve(annotations)).table
