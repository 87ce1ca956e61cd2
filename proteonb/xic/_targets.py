"""From identifications to the ions to look for, and the runs in which to look."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from proteonb._core import peptides
from proteonb._core.chemistry import ISOTOPE_SHARES
from proteonb._core.messages import counted, listing
from proteonb._core.peptides import Notation
from proteonb.errors import DataError
from proteonb.numerics import Array, Codes
from proteonb.xic._isotopes import NEUTRON_SPACING, isotope_patterns

UNKNOWN, MISMATCH = "unknown modification", "stated m/z contradicts the sequence"
_ALKYLATED = {"C": "Carbamidomethyl"}
# An instrument may pick any of these isotopes as the precursor. The slack is in daltons.
_PICKED_ISOTOPES, _MASS_SLACK = (-1, 4), 0.4


class Labels(Protocol):
    """Isotope labels, under which a peptide's light and heavy forms are one ion."""

    def remove(self, peptide: peptides.Peptide) -> peptides.Peptide:
        """Give the light form."""

    def mass_shifts(self, sequences: Sequence[str]) -> Array:
        """Give how many daltons each bare sequence gains in its heavy form."""


@dataclass
class Targets:
    """The ions, and for each identification its ion, its run and its time.

    `faults` says why an ion cannot be looked for, or is empty.
    """

    features: pd.DataFrame
    atoms: Array
    patterns: Array
    faults: np.ndarray
    ion: Codes
    run: Codes
    rt: Array
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def prepare(
    matches: pd.DataFrame,
    runs: Sequence[str],
    modifications: Mapping[str, float | str] | None,
    fixed: Mapping[str, str] | None,
    labels: Labels | None = None,
) -> Targets:
    """Match the identifications to the runs, and work out each ion's m/z and isotope pattern.

    With `labels`, the ions are the light forms, and a stated m/z may be that of either form.
    """
    notes: list[str] = []
    cautions: list[str] = []
    run = _assign_runs(matches["run"], runs, notes, cautions)
    matches, run = matches[run >= 0], run[run >= 0]
    spelling, texts = pd.factorize(matches["modified_sequence"])
    charge, stated = matches["charge"].to_numpy(), matches["mz"].to_numpy()

    def read(fixed: Mapping[str, str] | None) -> tuple[list[peptides.Peptide], Array, Array, Array]:
        notation = Notation(modifications, fixed)
        parsed = [notation.read(text) for text in texts]
        parsed = [labels.remove(peptide) for peptide in parsed] if labels else parsed
        atoms, mass = peptides.compositions(parsed)
        agrees = _agreement(mass[spelling], charge, stated)
        if labels:
            heavy_mass = mass + labels.mass_shifts([peptide.sequence for peptide in parsed])
            agrees = np.fmax(agrees, _agreement(heavy_mass[spelling], charge, stated))
        return parsed, atoms, mass, agrees

    parsed, atoms, mass, agrees = read(fixed)
    if (
        fixed is None
        and (bare := np.array([_has_bare_cysteine(peptide) for peptide in parsed])[spelling]).any()
    ):
        if np.isnan(agrees[bare]).all() and not any("C(" in str(peptide) for peptide in parsed):
            cautions.append(
                "No cysteine is written as modified, and no m/z is stated to check that by. If they were "
                f"alkylated, pass fixed={_ALKYLATED}; if not, pass fixed={{}}."
            )
        elif (agrees[bare] == 0).sum() > (agrees[bare] == 1).sum():
            alkylated = read(_ALKYLATED)
            if (alkylated[3] == 1).sum() > (agrees == 1).sum():
                parsed, atoms, mass, agrees = alkylated
                notes.append("The stated m/z show that the unmarked cysteines are carbamidomethylated.")

    names = [text if peptide.unknown else str(peptide) for text, peptide in zip(texts, parsed, strict=True)]
    names_at = np.array(names, dtype=object)
    ion_names = np.array(
        [f"{name}/{z}" for name, z in zip(names_at[spelling], charge, strict=True)], dtype=object
    )
    ids, first, ion = np.unique(ion_names, return_index=True, return_inverse=True)
    own = spelling[first]
    sequences = np.array([peptide.sequence for peptide in parsed], dtype=object)
    protein, unique = _protein_groups(sequences[spelling], matches["protein"].to_numpy(), sequences[own])
    features = pd.DataFrame(
        {
            "protein": protein,
            "unique": unique,
            "sequence": sequences[own],
            "modified_sequence": names_at[own],
            "charge": charge[first],
            "mz": peptides.mass_to_charge(mass[own], charge[first]),
            "mass": mass[own],
        },
        index=pd.Index(ids, dtype=object, name="ion"),
    )
    faults = np.full(len(ids), "", dtype=object)
    faults[np.bincount(ion, agrees == 0) == np.bincount(ion)] = MISMATCH
    faults[np.isnan(mass[own])] = UNKNOWN
    cautions += _fault_cautions(features.index, faults, [tag for at in own for tag in parsed[at].unknown])
    if (faults != "").all():
        raise DataError(f"No ion can be looked for. {' '.join(cautions)}")
    patterns = isotope_patterns(atoms[own], ISOTOPE_SHARES)
    return Targets(
        features, atoms[own], patterns, faults, ion, run, matches["rt"].to_numpy(), notes, cautions
    )


def _has_bare_cysteine(peptide: peptides.Peptide) -> bool:
    modified = sum(peptide.sequence[place - 1 : place] == "C" for place, _ in peptide.modifications)
    return not peptide.unknown and peptide.sequence.count("C") > modified


def _agreement(mass: Array, charge: Array, stated: Array) -> Array:
    """Give 1 where a stated m/z is one of the ion's isotopes, 0 where it is not, and NaN without either."""
    excess = np.where(stated > 0, stated - peptides.mass_to_charge(mass, charge), np.nan) * charge
    isotope = np.clip(np.round(excess / NEUTRON_SPACING), *_PICKED_ISOTOPES)
    return np.where(np.isnan(excess), np.nan, np.abs(excess - isotope * NEUTRON_SPACING) <= _MASS_SLACK)


def _fault_cautions(ids: pd.Index, faults: np.ndarray, tags: Sequence[str]) -> list[str]:
    cautions = []
    if tags:
        common = [tag for tag, _ in Counter(tags).most_common()]
        cautions.append(
            f"Left {counted(int((faults == UNKNOWN).sum()), 'ion')} missing, as the mass of "
            f"{listing(common)} is unknown. Give a mass or a formula: modifications={{{common[0]!r}: ...}}."
        )
    if (wrong := faults == MISMATCH).any():
        cautions.append(
            f"Left {counted(int(wrong.sum()), 'ion')} missing, such as {listing(ids[wrong][:3])}, as their "
            "stated m/z contradicts their sequence. Pass the search's fixed modifications as fixed=."
        )
    return cautions


def _assign_runs(named: pd.Series, runs: Sequence[str], notes: list[str], cautions: list[str]) -> Codes:
    """Number each identification's run, or give −1. "a_search" stands for "a" if nothing else can."""
    codes, labels = pd.factorize(named)
    place = pd.Index(runs).get_indexer(labels)
    longest = {}
    for at in np.flatnonzero(place < 0):
        fitting = [run for run in runs if re.match(re.escape(run) + r"[\W_]\D", labels[at])]
        longest[at] = max(fitting, key=len, default=None)
    claims = Counter(longest.values())
    for at, run in longest.items():
        if run is not None and claims[run] == 1 and run not in labels:
            place[at] = runs.index(run)
            notes.append(f"Took the identifications of {labels[at]!r} for the run {run!r}.")
    if (place < 0).all():
        raise DataError(
            f"The identifications are from {listing(labels)}, but the runs are {listing(runs)}. Give the "
            "matching files, or name them: runs={name: path}."
        )
    if (place < 0).any():
        cautions.append(
            f"Left out {counted(int((place[codes] < 0).sum()), 'identification')} of "
            f"{listing(labels[place < 0])}, as no such run was given. The runs are {listing(runs)}."
        )
    return place[codes]


def _protein_groups(
    sequences: np.ndarray, proteins: np.ndarray, wanted: np.ndarray
) -> tuple[list[str], list[bool]]:
    """List each wanted peptide's proteins. It is unique if no peptide tells those proteins apart."""
    owners: dict[str, set[str]] = defaultdict(set)
    evidence: dict[str, set[str]] = defaultdict(set)
    for sequence, listed in set(zip(sequences, proteins, strict=True)):
        for protein in filter(None, listed.split(";")):
            owners[sequence].add(protein)
            evidence[protein].add(sequence)
    group = {protein: frozenset(found) for protein, found in evidence.items()}
    return (
        [";".join(sorted(owners[sequence])) for sequence in wanted],
        [len({group[protein] for protein in owners[sequence]}) == 1 for sequence in wanted],
    )
