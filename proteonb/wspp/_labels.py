"""SILAC and ¹⁸O labels: which forms of a peptide belong together, and where their isotope peaks lie."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from proteonb._core.chemistry import BY_NAME, ISOTOPE_SHARES, RESIDUES, Modification, fold_name
from proteonb._core.messages import check_choice, listing
from proteonb._core.peptides import Peptide, residue_counts
from proteonb.errors import DataError, MethodError
from proteonb.numerics import Array
from proteonb.xic._isotopes import NEUTRON_SPACING, isotope_patterns

PAIR_LABELLINGS = ("silac", "18o")
N_ISOTOPES = 4  # Peaks that are read of each partner. The lightest label, Lys4, adds as many daltons.
_USUAL_SILAC = {"K": "Lys8", "R": "Arg10"}
_OXYGEN = BY_NAME["label18o1"].mass
# A weaker peak of the light partner that reaches into the heavy envelope is left out of the model.
_MIN_OVERLAP = 0.002


@dataclass(frozen=True)
class Envelopes:
    """The theoretical peaks of some pairs. Each has the light partner's peaks, then the heavy partner's.

    `patterns` is pairs × species × peaks, in shares of each species' amount. The species are light and heavy
    in SILAC, and the forms with no, one and two ¹⁸O otherwise. `lowest` and `highest` (pairs × peaks) span
    the daltons above the light monoisotopic mass at which the species have each peak.
    """

    patterns: Array
    lowest: Array
    highest: Array


@dataclass(frozen=True)
class Silac:
    """The heavy form's label, by residue."""

    by_residue: Mapping[str, Modification]

    def remove(self, peptide: Peptide) -> Peptide:
        """Give the light form."""
        return _without_labels(peptide, {site: [label.mass] for site, label in self.by_residue.items()})

    def mass_shifts(self, sequences: Sequence[str]) -> Array:
        """Give how many daltons each bare sequence gains in its heavy form."""
        return residue_counts(sequences, self.by_residue) @ [label.mass for label in self.by_residue.values()]

    def envelopes(self, sequences: Sequence[str], atoms: Array) -> Envelopes:
        """Work out the peaks from the light forms' atoms (pairs × elements)."""
        label_atoms = np.array([label.atoms for label in self.by_residue.values()])
        heavy_atoms = atoms + residue_counts(sequences, self.by_residue) @ label_atoms
        shifts, isotopes = self.mass_shifts(sequences)[:, None], np.arange(N_ISOTOPES)
        light = isotope_patterns(atoms, ISOTOPE_SHARES, 4 * N_ISOTOPES)
        heavy = isotope_patterns(heavy_atoms, ISOTOPE_SHARES, N_ISOTOPES)

        # The light envelope's tail lies under the heavy one, a few thousandths of a dalton beside its peaks.
        tail_isotopes = np.round(shifts).astype(int) + isotopes
        tail = np.take_along_axis(light, np.minimum(tail_isotopes, light.shape[1] - 1), axis=1)
        tail = np.where(tail > _MIN_OVERLAP, tail, 0)
        light_masses = np.broadcast_to(isotopes * NEUTRON_SPACING, tail.shape)
        heavy_masses = shifts + light_masses
        tail_masses = np.where(tail > 0, tail_isotopes * NEUTRON_SPACING, heavy_masses)
        species = [np.hstack([light[:, :N_ISOTOPES], tail]), np.hstack([np.zeros_like(heavy), heavy])]
        return Envelopes(
            np.stack(species, axis=1),
            np.hstack([light_masses, np.minimum(heavy_masses, tail_masses)]),
            np.hstack([light_masses, np.maximum(heavy_masses, tail_masses)]),
        )


@dataclass(frozen=True)
class Oxygen18:
    """Up to two ¹⁸O at the C-terminus, which a protease exchanges only after the residues that it cleaves."""

    cleaves: str

    def remove(self, peptide: Peptide) -> Peptide:
        """Give the unlabelled form."""
        return _without_labels(peptide, {peptide.sequence[-1:]: [_OXYGEN, 2 * _OXYGEN]})

    def mass_shifts(self, sequences: Sequence[str]) -> Array:
        """Give how many daltons each bare sequence gains with two ¹⁸O."""
        return 2 * _OXYGEN * np.array([text.endswith(tuple(self.cleaves)) for text in sequences], dtype=float)

    def envelopes(self, sequences: Sequence[str], atoms: Array) -> Envelopes:
        """Work out the peaks from the unlabelled forms' atoms (pairs × elements)."""
        n_peaks = 2 * N_ISOTOPES
        natural, peaks = isotope_patterns(atoms, ISOTOPE_SHARES, n_peaks), np.arange(n_peaks)
        # Each ¹⁸O moves the natural pattern up by two peaks.
        species = [np.pad(natural, ((0, 0), (2 * count, 0)))[:, :n_peaks] for count in range(3)]
        most_oxygens = np.minimum(peaks // 2, 2)
        lowest = most_oxygens * _OXYGEN + (peaks - 2 * most_oxygens) * NEUTRON_SPACING
        return Envelopes(
            np.stack(species, axis=1),
            np.broadcast_to(lowest, natural.shape),
            np.broadcast_to(peaks * NEUTRON_SPACING, natural.shape),
        )


def _is_named_label(modification: Modification) -> bool:
    return modification.name.startswith("Label:")


def _residue_at(peptide: Peptide, place: int) -> str:
    """Give the residue that bears a modification. Those of the ends count for the first and last."""
    return peptide.sequence[min(max(place, 1), len(peptide.sequence)) - 1 :][:1]


def _without_labels(peptide: Peptide, label_masses: Mapping[str, Sequence[float]]) -> Peptide:
    """Drop the modifications that are isotope labels by name, or that have a label's mass at its residue."""

    def is_label(place: int, modification: Modification) -> bool:
        masses = label_masses.get(_residue_at(peptide, place), ())
        return _is_named_label(modification) or any(abs(modification.mass - mass) < 0.005 for mass in masses)

    if not peptide.modifications:
        return peptide
    return replace(
        peptide, modifications=tuple(each for each in peptide.modifications if not is_label(*each))
    )


def choose_labels(
    labelling: str, labels: Mapping[str, str] | None, cleaves: str, identified: Iterable[Peptide]
) -> Silac | Oxygen18:
    """Check the user's choice. SILAC labels that are not given are read from the identified peptides."""
    check_choice("labelling", labelling, PAIR_LABELLINGS)
    if labelling == "silac":
        return Silac(
            _named_labels(_USUAL_SILAC) | _seen_labels(identified)
            if labels is None
            else _named_labels(labels)
        )
    if labels is not None:
        raise MethodError('labels= names SILAC labels. Leave it out with labelling="18o".')
    if not isinstance(cleaves, str) or not cleaves or not set(cleaves) <= set(RESIDUES):
        raise MethodError(f"cleaves must be residues, as in 'KR' for trypsin, not {cleaves!r}.")
    return Oxygen18(cleaves)


def _named_labels(labels: Mapping[str, str]) -> dict[str, Modification]:
    advice = "Write them as in {'K': 'Lys8', 'R': 'Arg10'}; Lys4, Lys6 and Arg6 are known too."
    if not isinstance(labels, Mapping) or not labels:
        raise MethodError(f"labels must give the heavy label of each residue, not {labels!r}. {advice}")
    found = {}
    for residue, name in labels.items():
        label = BY_NAME.get(fold_name(str(name)))
        if label is None or not _is_silac_label(label) or residue not in set(label.sites):
            raise MethodError(f"{name!r} is not a SILAC label of {residue!r}. {advice}")
        found[residue] = label
    return found


def _is_silac_label(modification: Modification) -> bool:
    return _is_named_label(modification) and "18O" not in modification.name


def _seen_labels(identified: Iterable[Peptide]) -> dict[str, Modification]:
    seen: dict[str, set[Modification]] = {}
    for peptide in identified:
        for place, modification in peptide.modifications:
            if _is_silac_label(modification):
                seen.setdefault(_residue_at(peptide, place), set()).add(modification)
    for residue, labels in seen.items():
        if len(labels) > 1:
            raise DataError(
                f"The identifications have several labels of {residue!r}: "
                f"{listing(sorted(label.name for label in labels))}. Name those of the heavy sample, as in "
                "labels={'K': 'Lys8', 'R': 'Arg10'}."
            )
    return {residue: labels.pop() for residue, labels in seen.items()}
