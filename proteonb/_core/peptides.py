"""Modified sequences in their usual notations, and the masses that follow from them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from proteonb._core import chemistry
from proteonb._core.chemistry import BY_NAME, COMMON, MASSES, PROTON, RESIDUES, Modification, fold_name
from proteonb.errors import MethodError
from proteonb.numerics import Array

_FLANKED = re.compile(r"[A-Z-]\.([^.\[(].*[^.])\.[A-Z-]")
_TOKEN = re.compile(r"[A-Z]+|.")
_NUMBER = re.compile(r"([+-]?)\d+(?:\.(\d*))?")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
# What an unsigned mass may include besides the modification: the residue, or the end's own H or OH.
SITE_MASSES = {"n": 1.007825, "c": 17.00274} | {name: float(at @ MASSES) for name, at in RESIDUES.items()}
# MaxQuant's two letters stand for three modifications.
_GL = {"Q": "Gln->pyro-Glu", "E": "Glu->pyro-Glu", "K": "GG"}


@dataclass(frozen=True)
class Peptide:
    """A bare sequence with its modifications, by place: 0 is the N-terminus and length + 1 the C-terminus.

    `unknown` holds what could not be given a mass.
    """

    sequence: str
    modifications: tuple[tuple[int, Modification], ...] = ()
    unknown: tuple[str, ...] = ()

    def __str__(self) -> str:
        """Spell it in one notation, whichever it came in."""
        text = self.sequence
        for place, modification in sorted(self.modifications, key=lambda at: (at[0], at[1].name))[::-1]:
            name = modification.name
            tag = f"[{name}]" if name[0] in "+-" else f"({name})"
            text = text + "." + tag if place > len(self.sequence) else text[:place] + tag + text[place:]
        return text


class Notation:
    """Reads modified sequences.

    `modifications` gives further names their mass or formula. `fixed` gives the modification of each residue
    (or end, "n" and "c") that is written without one.
    """

    def __init__(
        self, modifications: Mapping[str, float | str] | None = None, fixed: Mapping[str, str] | None = None
    ) -> None:
        self._own = {name: _declared(name, value) for name, value in (modifications or {}).items()}
        self._named = BY_NAME | {fold_name(name): own for name, own in self._own.items() if fold_name(name)}
        self._seen: dict[tuple[str, str], Modification | None] = {}
        self._fixed = {}
        for site, name in (fixed or {}).items():
            if site not in SITE_MASSES or (modification := self._resolve(str(name), site)) is None:
                raise MethodError(
                    f"Cannot read the fixed modification {name!r} of {site!r}. Write it as in "
                    "{'C': 'Carbamidomethyl'} or {'n': '+229.1629'}."
                )
            self._fixed[site] = modification

    def read(self, text: str) -> Peptide:
        """Take a modified sequence apart."""
        sequence, tags = split(text)
        found, unknown = [], [letter for letter in set(sequence) if letter not in RESIDUES]
        for place, tag in tags:
            # Programs write the modification of an end on the end or on its residue.
            sites = "n" * (place == 0) + "c" * (place > len(sequence))
            sites += sequence[min(max(place, 1), len(sequence)) - 1 :][:1] + "n" * (place == 1)
            if (tag, sites) not in self._seen:
                self._seen[tag, sites] = self._resolve(tag, sites)
            if (modification := self._seen[tag, sites]) is None:
                unknown.append(tag)
                continue
            if place == 1 and sequence[0] not in modification.sites and "n" in modification.sites:
                place = 0
            elif place == 0 and sequence[:1] in modification.sites and "n" not in modification.sites:
                place = 1
            found.append((place, modification))
        if self._fixed:
            taken = {place for place, _ in tags} | {place for place, _ in found}
            found += [
                (place, self._fixed[site])
                for place, site in enumerate(f"n{sequence}c")
                if site in self._fixed and place not in taken
            ]
        return Peptide(sequence, tuple(found), tuple(unknown) if sequence else (text,))

    def _resolve(self, tag: str, sites: str) -> Modification | None:
        if tag in self._own:
            return self._own[tag]
        if _NUMBER.fullmatch(mass := re.sub(r"(?i)^(chemmod|obs):", "", tag)):
            return _by_mass(mass, sites)
        if tag == "gl":
            tag = _GL.get(sites.strip("nc"), tag)
        # "Oxidation (M)", "Common Variable:Oxidation on M" and "U:Oxidation" all mean "Oxidation".
        plain = re.sub(r"\s+(\(.*\)|on .*)$", "", tag)
        names = (tag, plain, plain.partition(":")[2])
        return next((self._named[name] for name in map(fold_name, names) if name in self._named), None)


def _declared(name: str, value: float | str) -> Modification:
    try:
        if isinstance(value, str):
            return chemistry.of_formula(name, value)
        return chemistry.of_mass(name, float(value))
    except (TypeError, ValueError):
        raise MethodError(
            f"The modification {name!r} needs a mass in daltons or a formula such as 'C2H3NO', not {value!r}."
        ) from None


def _by_mass(text: str, sites: str) -> Modification | None:
    """Name a mass. A rounded one is no use for finding an ion unless it fits a common modification."""
    value, decimals = float(text), len(text.partition(".")[2])
    is_signed = text[0] in "+-"
    tolerance = max(0.6 * 10.0**-decimals, 0.0011)
    shifts = [value] if is_signed else [value, value - SITE_MASSES.get(sites[:1], np.nan)]
    # Whole numbers are mostly totals: "n[43]" is an acetyl with the end's hydrogen, not a carbamyl.
    for shift in shifts if decimals else shifts[::-1]:
        for modification in COMMON:
            if abs(modification.mass - shift) <= tolerance and not set(sites).isdisjoint(modification.sites):
                return modification
    if decimals >= 3 and (is_signed or value < SITE_MASSES.get(sites[:1], 0)):
        return chemistry.of_mass(f"{value:+.4f}", value)
    return None


def split(text: str) -> tuple[str, list[tuple[int, str]]]:
    """Separate the residues from the text of each modification and its place."""
    if text.isalpha() and text.isupper():
        return text, []
    text = re.sub(r"(/|(?<=_)\.)\d+$", "", text.strip())
    if flanked := _FLANKED.fullmatch(text):
        text = flanked[1]
    sequence, at_end = "", False
    tags: list[tuple[int, str]] = []
    tokens = list(_tokens(text))
    for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
        if token[0] in _CLOSERS:
            tags.append((len(sequence) + at_end, token[1:-1].strip()))
        elif token.isupper():
            sequence += token
        elif token in "_-.? " or (following[:1] == "[" and token == ("c" if sequence else "n")):
            at_end = bool(sequence)
        elif token == "p" and following[:1] in ("S", "T", "Y"):
            tags.append((len(sequence) + 1, "Phospho"))
        else:  # A lower-case residue or a symbol says only that something is there.
            sequence += token.upper() if token.isalpha() else ""
            tags.append((len(sequence), token))
    return sequence, tags


def _tokens(text: str) -> Iterator[str]:
    """Yield runs of residues, single characters and whole brackets, which may nest."""
    at = 0
    while match := _TOKEN.match(text, at):
        end, opener = match.end(), match[0]
        if opener in _CLOSERS:
            while end < len(text) and text.count(opener, at, end) > text.count(_CLOSERS[opener], at, end):
                end = text.find(_CLOSERS[opener], end) + 1 or len(text)
        yield text[at:end]
        at = end


def residue_counts(sequences: Iterable[str], letters: Iterable[str]) -> Array:
    """Count some residues in each bare sequence: sequences × letters."""
    sequences = list(sequences)
    codes = np.frombuffer("".join(sequences).encode("ascii", "replace"), dtype=np.uint8)
    owner = np.repeat(np.arange(len(sequences)), [len(sequence) for sequence in sequences])
    counts = [np.bincount(owner[codes == ord(letter)], minlength=len(sequences)) for letter in letters]
    return np.column_stack(counts).astype(float)


def compositions(peptides: Sequence[Peptide]) -> tuple[Array, Array]:
    """Give the atoms (peptides × elements) and the neutral monoisotopic masses, NaN where not known."""
    atoms = residue_counts((peptide.sequence for peptide in peptides), RESIDUES) @ list(RESIDUES.values())
    atoms += chemistry.WATER
    masses = atoms @ MASSES
    for row, peptide in enumerate(peptides):
        for _, modification in peptide.modifications:
            atoms[row] += modification.atoms
            masses[row] += modification.mass
        if peptide.unknown:
            masses[row] = np.nan
    return atoms, masses


def mass_to_charge(mass: Array, charge: np.ndarray) -> Array:
    """Give the m/z of protonated peptides."""
    return mass / charge + PROTON
