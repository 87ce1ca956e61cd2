"""Rows that are modification sites: how tables name them, and what a Dataset keeps of them."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from proteonb._core.messages import counted, listing
from proteonb._core.sheet import fold
from proteonb.errors import ReadError
from proteonb.io._layout.format import Parsed
from proteonb.io._layout.rows import poorly_localized
from proteonb.io._text.numbers import is_missing
from proteonb.io._text.table import Table

# Without O, P and Q, so that an accession such as Q14525 is never taken for a site.
_RESIDUE = "[STYKRCMNHDEW]"
# "S560", "pS560", "s489t492", "S12;T15", and Spectrum Mill's "K28k".
_SITES = rf"p?(?:{_RESIDUE}[1-9]\d{{0,4}}[a-z]?[ ,;/_]?)*{_RESIDUE}[1-9]\d{{0,4}}[a-z]?"
_THOUSANDS = r"[,.'’\s]\d{3}"
_NUMBERS = rf"[1-9]\d{{0,4}}(\.0|{_THOUSANDS})?([;,] ?\d+)*"
# A spreadsheet's "1,234". The longest protein has about 35,000 residues.
_GROUPED = re.compile(rf"([1-9]|[12]\d|3[0-5]){_THOUSANDS}")
_SITE_ID = re.compile(rf"(.+?)(?:(?:_\d+){{4}})?[_: (-]+({_SITES})(?![a-z\d])", re.IGNORECASE)
_BARE_ID = re.compile(r"(.+?)(?:(?:_\d+){4}|[_:-](\d+))$")
_MULTIPLICITY = re.compile(r"(?:___|_M)(\d)(?:_\d+)?$")
_COLUMN_MULTIPLICITY = re.compile(r"___(\d)$")

_USUAL = {
    "residue": ("Amino acid", "Residue", "AA", "Site AA", "Modified residue"),
    "localization_probability": (
        *("Localization prob", "Localization probability", "Localisation probability", "Loc prob"),
        *("Best localization probability", "Site probability"),
    ),
    "sequence_window": ("Sequence window", "Flanking region", "Flanking sequence", "Window"),
    "multiplicity": ("Multiplicity",),
}
_POSITION = re.compile(
    r"(\w*site|protein|aa|aminoacid|residue|phospho|mod\w*)?(pos|positions?)((with)?inproteins?)?|sitelocation"
)
_NAMED_AFTER_SITE = re.compile(r"(sites?|residues?)(id|name|key)?$")
_PROTEIN = re.compile(r"accession(number)?$|uniprot(id)?$|^(leading)?proteins?(ids?)?$")
SITE_ROLES = ("site", "position", *_USUAL)


@dataclass(frozen=True)
class Site:
    """What an id or a position cell says. `places` are like "S560", or "560" without a residue."""

    protein: str = ""
    places: tuple[str, ...] = ()
    multiplicity: float = np.nan


def parse_id(written: str) -> Site:
    """Take a site's id apart.

    Examples
    --------
    >>> parse_id("NP_000468.1:s28t31").places, parse_id("P1_S595_M2_3").multiplicity
    (('S28', 'T31'), 2.0)
    """
    suffix = _MULTIPLICITY.search(written)
    if suffix and (match := _SITE_ID.match(written[: suffix.start()])):
        return Site(match[1], _places(match[2]), float(suffix[1]))
    if match := _SITE_ID.match(written):
        return Site(match[1], _places(match[2]))
    if match := _BARE_ID.match(written):
        return Site(match[1], (match[2],) if match[2] else ())
    return Site(written)


def _places(written: str) -> tuple[str, ...]:
    if re.search(r"[A-Za-z]\d", written):
        return tuple(place.upper() for place in re.findall(r"[A-Za-z]\d+", written))
    return tuple(re.findall(r"(?<![.\d])\d+", written))


def _without_thousands_marks(cells: list[str]) -> list[str]:
    """Read "1,234" as one position, unless other cells show that the mark parts a list or decimals."""
    grouped = {cell for cell in cells if _GROUPED.fullmatch(cell)}
    marks = {cell[-4] for cell in grouped}
    has_other_use = any(mark in cell for cell in set(cells) - grouped for mark in marks)
    if has_other_use or all(cell.endswith(".000") for cell in cells):
        return cells
    return [cell[:-4] + cell[-3:] if cell in grouped else cell for cell in cells]


def are_site_ids(cells: Sequence[str]) -> bool:
    """Tell ids that name a protein and a site, on the few residues that one kind of modification has."""
    sites = [parse_id(cell) for cell in cells]
    residues = [site.places[0][0] for site in sites if site.places and site.places[0][0].isalpha()]
    kinds = ("STY", "KR", "C", "M", "N")
    return max(sum(residue in kind for residue in residues) for kind in kinds) > 0.7 * len(cells)


def find_roles(table: Table, ids: int, taken: Collection[int], *, asked: bool, by_id: bool) -> dict[str, int]:
    """Find the columns that make a plain table one of sites. One of proteins has none.

    `ids` is the column that was taken for the ids. With `by_id` their form alone can show sites.
    """
    free = {
        at: fold(re.sub("^[CNT]: ", "", name)) for at, name in enumerate(table.headers) if at not in taken
    }
    roles = {role: at for role, names in _USUAL.items() if (at := table.find(names)) in free}
    proteins = table.first_cells(ids)
    plausible = asked or "residue" in roles or len(set(proteins)) < len(proteins)
    naming = [at for at, name in free.items() if _POSITION.fullmatch(name) or _NAMED_AFTER_SITE.search(name)]
    for at in sorted(naming, key=lambda at: free[at] != "position"):
        cells = [cell for cell in table.first_cells(at) if not is_missing(cell)]
        if not cells or "only" in free[at]:
            continue
        if _mostly(_SITES + r"\W*", cells):
            roles.setdefault("position", at)
        elif are_site_ids(cells):
            roles.setdefault("site", at)
        elif plausible and (_POSITION.fullmatch(free[at]) or free[at] == "site") and _mostly(_NUMBERS, cells):
            roles.setdefault("position", at)
    if roles.get("residue") in (roles.get("position"), roles.get("site")):
        roles.pop("residue", None)
    described = bool(roles.keys() & {"position", "site"})
    telling = described or asked or (by_id and len({parse_id(cell).protein for cell in proteins}) > 3)
    if (telling and are_site_ids(proteins)) or (asked and not described):
        roles["site"] = ids
    elif not described:
        return {}
    if roles.get("site") == ids:
        named = (at for at, name in free.items() if at != ids and _PROTEIN.search(name))
        roles["protein"] = next(named, ids)
    return {role: at for role, at in roles.items() if at is not None}


def _mostly(pattern: str, cells: Sequence[str]) -> bool:
    return sum(re.fullmatch(pattern, cell, re.IGNORECASE) is not None for cell in cells) > 0.8 * len(cells)


def without_multiplicity(sample: str) -> str:
    """Take MaxQuant's "___2" off a column's name."""
    return _COLUMN_MULTIPLICITY.sub("", sample).strip()


def tidy_sites(parsed: Parsed, name: str, localization: float | None) -> None:
    """Filter sites by localization, and give each a protein, a residue, a position and its id as ``site``."""
    _filter_by_localization(parsed, localization)
    if not len(parsed.values):
        return
    _stack_multiplicities(parsed, name)
    features = parsed.features
    if "position" not in features and "site" not in features:
        features["site"] = features["protein"]
    from_ids = [parse_id(cell) for cell in features["site"]] if "site" in features else []
    if from_ids and features["site"].equals(features["protein"]):
        features["protein"] = [site.protein for site in from_ids]
    if "position" in features:
        places = [_places(cell) for cell in _without_thousands_marks(list(map(str, features["position"])))]
        # Beside a protein group or one residue, a list of numbers is one site's position in each member.
        one_site = features["protein"].str.contains(";") | ("residue" in features)
        places = [
            found[:1] if single and found and found[0].isdecimal() else found
            for found, single in zip(places, one_site, strict=True)
        ]
    else:
        places = [site.places for site in from_ids]
    if len(places) and not any(places):
        raise ReadError(
            f"The rows of {name}, such as {listing(features['protein'][:3])}, name no site. Write the ids "
            "like 'P12345_S56',",
            advice="or name the column of positions, as in columns={'position': ...}.",
        )
    first = pd.Series([found[0] if found else "" for found in places], features.index, dtype=object)
    residue = first.str.extract("^([A-Z]?)", expand=False)
    if "residue" in features:
        residue = residue.where(residue != "", features["residue"].str.partition(";")[0].str.upper())
    position = first.str.replace("^[A-Z]", "", regex=True)
    features["residue"], features["position"] = residue, _whole_numbers(position)
    label = residue + position
    if any(len(found) > 1 for found in places):
        features["sites"] = [";".join(found) for found in places]
        label = label.where(
            [len(found) < 2 for found in places], features["sites"].str.replace(r";(?=\D)", "", regex=True)
        )
    if "multiplicity" in features:
        features["multiplicity"] = _whole_numbers(features["multiplicity"].astype(str).str.strip("_M"))
    elif any(site.multiplicity > 0 for site in from_ids):
        features["multiplicity"] = _whole_numbers(pd.Series([site.multiplicity for site in from_ids]))
    if "site" not in features:
        ids = features["protein"].astype(object) + "_" + label.astype(object)
        features["site"] = ids.where(features["protein"] != "", "")
    if "multiplicity" in features and not any(site.multiplicity > 0 for site in from_ids):
        suffix = [f"_M{count:g}" if count > 1 else "" for count in features["multiplicity"]]
        features["site"] = [site and site + end for site, end in zip(features["site"], suffix, strict=True)]
    _notice_modifications(parsed, name)


def _whole_numbers(cells: pd.Series) -> np.ndarray:
    numbers = pd.to_numeric(cells, errors="coerce")
    return numbers.to_numpy(np.int64 if numbers.notna().all() else float)


def _filter_by_localization(parsed: Parsed, lowest: float | None) -> None:
    """A site is judged by its best probability in any sample. One without a probability is kept."""
    features = parsed.features
    if (by_sample := parsed.cells.get("localization_probability")) is not None:
        features["localization_probability"] = np.fmax.reduce(by_sample, axis=1)
    if "localization_probability" not in features:
        parsed.notes.append("The file gives no localization probabilities, so no site was dropped for one.")
        return
    probability = features["localization_probability"]
    if probability.dtype.kind not in "fi":
        first = probability.str.extract(r"(\d+(?:[.,]\d+)?)", expand=False).str.replace(",", ".")
        probability = first.astype(float)
    probability = probability.where(np.isfinite(probability))
    # By most of the values, so that one stray cell cannot drop every other site.
    in_percent = probability[probability > 0].median() > 1.5
    features["localization_probability"] = probability = probability / (100 if in_percent else 1)
    if lowest is not None:
        # Single precision stores a probability as a little more or less.
        doubtful = (probability < lowest * (1 - 1e-6)).to_numpy()
        parsed.drop(doubtful, poorly_localized(lowest))


def _notice_renamed_multiplicities(parsed: Parsed, name: str) -> None:
    """Tools that tidy headers turn "___1" into "_1", after which a multiplicity looks like a sample."""
    names = set(parsed.samples)
    for sample, separator in product(parsed.samples, "_ ."):
        parts = [f"{sample}{separator}{count}" for count in (1, 2, 3)]
        if names.issuperset(parts):
            parsed.warn(
                f"{listing(parts)} in {name} were read as samples, but look like the multiplicities of "
                f"{sample!r}. Read the table with MaxQuant's own headers, or list the samples in a sheet."
            )
            return


def _stack_multiplicities(parsed: Parsed, name: str) -> None:
    """Turn MaxQuant's column per sample and multiplicity into a row per site and multiplicity.

    A site can rise on singly modified peptides while it falls on doubly modified ones, and a sum hides both.
    """
    suffixes = [_COLUMN_MULTIPLICITY.search(sample) for sample in parsed.samples]
    if not any(suffixes):
        _notice_renamed_multiplicities(parsed, name)
        return
    bases = [without_multiplicity(sample) for sample in parsed.samples]
    samples = list(dict.fromkeys(base for base, suffix in zip(bases, suffixes, strict=True) if suffix))
    counts = sorted({int(suffix[1]) for suffix in suffixes if suffix})
    stacked = np.full((len(parsed.values), len(counts), len(samples)), np.nan)  # Sites × counts × samples.
    for at, suffix in enumerate(suffixes):
        if suffix:
            stacked[:, counts.index(int(suffix[1])), samples.index(bases[at])] = parsed.values[:, at]
    has_value = (np.nan_to_num(stacked) != 0).any(axis=2)
    rows, multiplicity = np.nonzero(has_value)
    parsed.dropped["without any value"] += int((~has_value.any(axis=1)).sum())
    parsed.features = parsed.features.iloc[rows].reset_index(drop=True)
    parsed.features["multiplicity"] = np.array(counts)[multiplicity]
    parsed.values, parsed.cells, parsed.design = stacked[rows, multiplicity], {}, {}
    parsed.samples = [sample or name.rpartition(".")[0] or name for sample in samples]
    parsed.aliases = {
        without_multiplicity(alias): without_multiplicity(sample) or parsed.samples[0]
        for alias, sample in parsed.aliases.items()
        if without_multiplicity(sample) in samples
    }
    parsed.notes.append(
        f"Gave {counted(len(set(rows)), 'site')} a row for each multiplicity that has values; those of "
        "multiply modified peptides end in _M2 or _M3."
    )


def _notice_modifications(parsed: Parsed, name: str) -> None:
    if "modification" not in parsed.features:
        return
    found = parsed.features["modification"].value_counts()
    if len(found) > 1:
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in found.items())
        parsed.warn(
            f"{name} has sites of several modifications ({kinds}), and all were kept.",
            f"To keep one, use ds.select(ds.features['modification'] == {found.index[0]!r}).",
        )
