"""Elements, residues and the common modifications, under the names that search engines give them."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from proteonb.numerics import Array

PROTON = 1.007276467
# The monoisotopic mass, and the natural shares of that isotope and of those one and two neutrons heavier.
ELEMENTS = {
    "C": (12.0, 0.9893, 0.0107, 0.0),
    "H": (1.00782503207, 0.999885, 0.000115, 0.0),
    "N": (14.0030740048, 0.99636, 0.00364, 0.0),
    "O": (15.99491461956, 0.99757, 0.00038, 0.00205),
    "S": (31.972071, 0.9499, 0.0075, 0.0425),
    "P": (30.97376163, 1.0, 0.0, 0.0),
    "Se": (79.9165213, 0.4961, 0.0, 0.0873),
    "Na": (22.9897692809, 1.0, 0.0, 0.0),
    "[13C]": (13.0033548378, 1.0, 0.0, 0.0),
    "[15N]": (15.0001088982, 1.0, 0.0, 0.0),
    "[2H]": (2.0141017778, 1.0, 0.0, 0.0),
    "[18O]": (17.9991610, 1.0, 0.0, 0.0),
}
MASSES = np.array([row[0] for row in ELEMENTS.values()])
ISOTOPE_SHARES = np.array([row[1:] for row in ELEMENTS.values()])
_ATOMS = re.compile(r"(\[\d+[A-Z]\]|[A-Z][a-z]?)(-?\d+)?")


def atoms(formula: str) -> Array:
    """Count the atoms of a formula such as ``"H-1N-1O"``, in the order of `ELEMENTS`."""
    counts = np.zeros(len(ELEMENTS))
    if _ATOMS.sub("", formula).strip():
        raise ValueError(formula)
    for element, number in _ATOMS.findall(formula):
        counts[list(ELEMENTS).index(element)] += int(number or 1)
    return counts


WATER = atoms("H2O")
RESIDUES = {
    letter: atoms(formula)
    for letter, formula in {
        "A": "C3H5NO",
        "C": "C3H5NOS",
        "D": "C4H5NO3",
        "E": "C5H7NO3",
        "F": "C9H9NO",
        "G": "C2H3NO",
        "H": "C6H7N3O",
        "I": "C6H11NO",
        "J": "C6H11NO",
        "K": "C6H12N2O",
        "L": "C6H11NO",
        "M": "C5H9NOS",
        "N": "C4H6N2O2",
        "O": "C12H19N3O2",
        "P": "C5H7NO",
        "Q": "C5H8N2O2",
        "R": "C6H12N4O",
        "S": "C3H5NO2",
        "T": "C4H7NO2",
        "U": "C3H5NOSe",
        "V": "C5H9NO",
        "W": "C11H10N2O",
        "Y": "C9H9NO2",
    }.items()
}


@dataclass(frozen=True, eq=False)
class Modification:
    """A change of mass. One known only by its mass has no atoms, and so leaves the isotope pattern alone.

    `sites` are the residues on which a rounded mass means this modification, with "n" and "c" for the ends.
    """

    name: str
    mass: float
    atoms: Array
    sites: str = ""


def of_mass(name: str, mass: float) -> Modification:
    """Make a modification whose formula is not known."""
    return Modification(name, mass, np.zeros(len(ELEMENTS)))


def of_formula(name: str, formula: str, sites: str = "") -> Modification:
    """Make a modification from its change of formula."""
    counts = atoms(formula)
    return Modification(name, float(counts @ MASSES), counts, sites)


def fold_name(name: str) -> str:
    """Reduce a modification's name to its letters and digits."""
    return re.sub(r"[\W_]+", "", name).casefold()


# Unimod's name, number and formula; the usual sites; other names. Of equal rounded masses, the first wins.
_COMMON = (
    ("Carbamidomethyl", 4, "C2H3NO", "CKHn", "cam carbamidomethylation"),
    ("Oxidation", 35, "O", "MPWHCKYF", "ox oxi hydroxylation hydroxyproline"),
    ("Acetyl", 1, "C2H2O", "KSTn", "ac acetylation"),
    ("Phospho", 21, "HO3P", "STYH", "ph phosphorylation"),
    ("Deamidated", 7, "H-1N-1O", "NQR", "de deamidation citrullination"),
    ("Gln->pyro-Glu", 28, "H-3N-1", "Q", ""),
    ("Glu->pyro-Glu", 27, "H-2O-1", "E", ""),
    ("Ammonia-loss", 385, "H-3N-1", "CNSTn", ""),
    ("Dehydrated", 23, "H-2O-1", "DSTYNQn", "waterloss"),
    ("Pyro-carbamidomethyl", 26, "C2O", "C", ""),
    ("GG", 121, "C4H6N2O2", "K", "glygly"),
    ("Methyl", 34, "CH2", "KRDEHn", "me methylation"),
    ("Dimethyl", 36, "C2H4", "KRn", "dimethylation"),
    ("Trimethyl", 37, "C3H6", "KR", "trimethylation"),
    ("Carbamyl", 5, "CHNO", "KRCMn", "carbamylation"),
    ("Formyl", 122, "CO", "KSTn", "formylation"),
    ("Amidated", 2, "HNO-1", "c", "amidation"),
    ("Dioxidation", 425, "O2", "MWC", ""),
    ("Trioxidation", 345, "O3", "C", ""),
    ("Carboxymethyl", 6, "C2H2O2", "C", "carboxymethylation"),
    ("Propionamide", 24, "C3H5NO", "C", ""),
    ("Methylthio", 39, "CH2S", "C", "mmts"),
    ("Nethylmaleimide", 108, "C6H7NO2", "C", "nem"),
    ("Cysteinyl", 312, "C3H5NO2S", "C", ""),
    ("Sulfo", 40, "O3S", "Y", "sulfonation sulfation"),
    ("Nitro", 354, "H-1NO2", "YW", "nitration"),
    ("Propionyl", 58, "C3H4O", "Kn", "propionylation"),
    ("Crotonyl", 1363, "C4H4O", "K", "crotonylation"),
    ("Malonyl", 747, "C3H2O3", "K", "malonylation"),
    ("Succinyl", 64, "C4H4O3", "K", "succinylation"),
    ("Biotin", 3, "C10H14N2O2S", "Kn", "biotinylation"),
    ("Hex", 41, "C6H10O5", "KNSTW", ""),
    ("HexNAc", 43, "C8H13NO5", "NST", ""),
    ("Cation:Na", 30, "H-1Na", "DE", "sodium"),
    ("Label:13C(6)", 188, "C-6[13C]6", "KRL", "lys6 arg6"),
    ("Label:13C(6)15N(2)", 259, "C-6[13C]6N-2[15N]2", "K", "lys8"),
    ("Label:13C(6)15N(4)", 267, "C-6[13C]6N-4[15N]4", "R", "arg10"),
    ("Label:2H(4)", 481, "H-4[2H]4", "K", "lys4"),
    ("Label:18O(1)", 258, "O-1[18O]", "KRc", ""),
    ("Label:18O(2)", 193, "O-2[18O]2", "KRc", "18o"),
    ("iTRAQ4plex", 214, "C4H12NO[13C]3[15N]", "KYn", ""),
    ("TMT6plex", 737, "C8H20NO2[13C]4[15N]", "KSn", "tmt10plex"),
    ("TMTpro", 2016, "C8H25NO3[13C]7[15N]2", "KSn", "tmt16plex"),
)
COMMON = tuple(of_formula(name, formula, sites) for name, _, formula, sites, _ in _COMMON)
BY_NAME = {
    fold_name(alias): modification
    for modification, (name, number, _, _, others) in zip(COMMON, _COMMON, strict=True)
    for alias in (name, f"unimod{number}", *others.split())
}
