"""From a file's rows to a Dataset's: one id each, and annotations under their standard names and units."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from proteonb._core.messages import counted, listing
from proteonb._core.sheet import as_label
from proteonb.errors import Message
from proteonb.io._layout.format import (
    CONTAMINANT_ID,
    COUNT_ROLES,
    DECOY_ID,
    FLAGS,
    LEADING_CONTAMINANT_ID,
    Parsed,
)
from proteonb.io._layout.peptides import bare_sequence, place_modifications
from proteonb.io._layout.rows import Filters, naming
from proteonb.io._layout.sites import tidy_sites
from proteonb.io._text.numbers import is_missing, matches
from proteonb.numerics import summaries

_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}[a-z]*\.?([-./ ]\d{{2,4}})?|{_MONTH}[-./ ]\d\d|\d{{4}}-\d\d-\d\d([ T].*)?"
    r"|\d\d?[./]\d\d?[./](19|20)?\d\d",
    re.IGNORECASE,
)
_OF_SITES = ("residue", "position", "multiplicity")
_FIRST = ("gene", "description", "sequence", "modified_sequence", "charge", "mz", "rt", "run")


def tidy_rows(parsed: Parsed, level: str, name: str, filters: Filters) -> None:
    """Index the features by a unique id."""
    flags = [flag for flag in FLAGS if flag in parsed.flagged]
    if not filters.keep_flagged:
        parsed.features = parsed.features.drop(columns=flags)
    elif flags:
        parsed.features["flagged"] = parsed.features[flags].any(axis=1)
    if level == "protein":
        ids = _unique_ids(parsed, name, level)
    elif level == "site":
        tidy_sites(parsed, name, filters.localization)
        if not len(parsed.values):
            return
        ids = _unique_ids(parsed, name, level)
        del parsed.features["site"]
    else:
        _standardize_peptides(parsed, level)
        ids = _ion_ids(parsed) if level == "ion" else [f"psm{row + 1}" for row in range(len(parsed.values))]
    features = parsed.features
    _notice_dates(parsed, name)
    _read_counts(parsed, name)
    if not filters.keep_flagged and (tagged := _tagged(features, filters.keep)):
        parsed.tagged = tagged
        found = f"Kept {counted(len(tagged), 'row')} whose id looks like a decoy's or a contaminant's;"
        parsed.notes.append(Message(found, "contaminants= names tags to drop.", "contaminants"))
    if "gene" not in features and "description" in features:
        genes = features["description"].astype(object).str.extract(r"\bGN=(\S+)", expand=False)
        features = features.assign(gene=genes.fillna("")) if genes.notna().any() else features
    first = ("protein", *(_OF_SITES if level == "site" else ()), *_FIRST)
    order = [*filter(features.__contains__, first), *features.columns.difference(first, sort=False)]
    parsed.features = features[order[level == "protein" :]].set_axis(pd.Index(ids, dtype=object))


def _tagged(features: pd.DataFrame, spared: tuple[str, ...]) -> list[str]:
    """List the proteins that have a decoy's or a contaminant's tag anywhere, and were kept unasked."""
    ids = pa.array(features["protein"], pa.string())
    is_tagged = matches(ids, f"(?i:CON__)|({CONTAMINANT_ID})|({DECOY_ID})")
    if "description" in features:
        is_tagged |= matches(pa.array(features["description"], pa.string()), LEADING_CONTAMINANT_ID)
    for column in features.filter(["protein", "gene"]) if spared else ():
        is_tagged &= ~matches(pa.array(features[column], pa.string()), naming(spared))
    return list(features["protein"][is_tagged])


def _read_counts(parsed: Parsed, name: str) -> None:
    """Make numbers of the counts of peptides and spectra, so that one stray cell cannot void the column."""
    features = parsed.features
    for role in COUNT_ROLES:
        if role in features and features[role].dtype.kind not in "fi":
            # In a list such as "5;3", the first count is that of the leading protein.
            cells = features[role].astype(object).str.normalize("NFKC").str.replace(";.*", "", regex=True)
            counts = pd.to_numeric(cells, errors="coerce").astype(float)
            if counts.isna().all():
                del features[role]
                continue
            features[role] = counts.astype(np.int64) if (counts % 1 == 0).all() else counts
            if unread := [row for row in cells.index[counts.isna()] if not is_missing(cells[row])]:
                parsed.warn(
                    f"In {name}, the count of {'peptides' if role == 'n_peptides' else 'spectra'} of "
                    f"{listing(features['protein'][unread], 4)} is no number, such as {cells[unread[0]]!r}. "
                    "It was taken as unknown, which a test or a filter treats as one. Correct those cells."
                )


def _unique_ids(parsed: Parsed, name: str, column: str) -> list[str]:
    nameless = (parsed.features[column] == "").to_numpy(bool)
    if lost := int((parsed.values[nameless] > 0).any(axis=1).sum()):
        parsed.warn(f"Dropped {counted(lost, 'row')} of {name} with values but no {column} id.")
    parsed.drop(nameless, f"without a {column} id")
    if parsed.features[column].is_unique:
        return list(parsed.features[column])
    whole = pd.DataFrame(parsed.values).assign(id=parsed.features[column])
    parsed.drop(whole.duplicated().to_numpy(), "repeating another's id and values")
    ids, taken = list(parsed.features[column]), set(parsed.features[column])
    repeats, numbers = np.flatnonzero(parsed.features[column].duplicated()), dict.fromkeys(ids, 1)
    for row in repeats:
        protein = ids[row]
        while ids[row] in taken:
            numbers[protein] += 1
            ids[row] = f"{protein} ({numbers[protein]})"
        taken.add(ids[row])
    if repeats.size:
        parsed.warn(
            f"{name} repeats ids with different values. All rows were kept, and the later ones numbered: "
            f"{listing(ids[row] for row in repeats)}."
        )
    return ids


def _standardize_peptides(parsed: Parsed, level: str) -> None:
    features = parsed.features
    for column in ("charge", "mz", "rt", "rt_minutes"):
        if column in features:
            features[column] = pd.to_numeric(features[column], errors="coerce")
    if "rt_minutes" in parsed.cells:
        parsed.cells["rt"] = parsed.cells.pop("rt_minutes") * 60
    if "rt_minutes" in features:
        features["rt"] = features.pop("rt_minutes") * 60.0
    if "rt" in parsed.cells:
        parsed.cells["rt"] = np.where(parsed.values != 0, parsed.cells["rt"], np.nan)
        features["rt"] = summaries.median(parsed.cells["rt"], axis=1)
    if "charge" in features:
        charge = features["charge"].where(features["charge"].between(1, 1000))
        features["charge"] = charge.astype(np.int64) if charge.notna().all() else charge
    if (written := features.get("sequence", features.get("modified_sequence"))) is not None:
        features["sequence"] = written.map({cell: bare_sequence(cell) for cell in written.unique()})
        if "modified_sequence" in features:
            given = features["modified_sequence"].map(lambda cell: cell.strip("_"))
            features["modified_sequence"] = given.where(given != "", features["sequence"])
        elif "modifications" in features:
            features["modifications"] = features["modifications"].replace(["null", "--"], "")
            pairs = zip(features["sequence"], features["modifications"], strict=True)
            features["modified_sequence"] = [place_modifications(*pair) for pair in pairs]
        elif level == "ion" or not written.equals(features["sequence"]):
            features["modified_sequence"] = written
    empty = [name for name in ("charge", "mz", "rt") if name in features and features[name].isna().all()]
    parsed.features = features.drop(columns=empty)
    if "rt" in parsed.features:
        parsed.notes.append("Retention times are in seconds.")


def _ion_ids(parsed: Parsed) -> list[str]:
    features = parsed.features
    ids = features.get("modified_sequence", features["protein"]).astype(object)
    if "charge" in features:
        ids = ids + features["charge"].map(lambda z: "" if np.isnan(z) else f"/{z:g}").astype(object)
    if "compensation_voltage" in features and features["compensation_voltage"].nunique() > 1:
        # FAIMS measures an ion separately at each voltage.
        voltages = features["compensation_voltage"].map(as_label).astype(object)
        ids = ids + (" CV" + voltages).where(voltages != "", "")
    if "modified_sequence" not in features:
        copies = ids.groupby(ids).cumcount()
        return [f"{name} ({copy + 1})" if copy else name for name, copy in zip(ids, copies, strict=True)]
    repeated = ids.duplicated(keep=False)
    if repeated.any():
        # An ion that is listed under several proteins belongs to them all, once.
        owners = (
            features.loc[repeated, "protein"].groupby(ids).agg(lambda names: ";".join(dict.fromkeys(names)))
        )
        features.loc[repeated, "protein"] = ids[repeated].map(owners)
    strongest_first = np.argsort(-np.nansum(parsed.values, axis=1), kind="stable")
    weaker = ids.iloc[strongest_first].duplicated().sort_index().to_numpy()
    nameless = (features["modified_sequence"] == "").to_numpy(bool)
    if (n_weaker := int(weaker[~nameless].sum())) > max(10, len(ids) / 4):
        parsed.warn(
            f"{n_weaker:,} of {len(ids):,} rows repeat an ion; only its strongest was kept.",
            "If the rows are spectra, pass level='psm'; if they are runs, name 'sample' and 'value' in "
            "columns=.",
            "level",
        )
    parsed.drop(nameless, "without a sequence")
    parsed.drop(weaker[~nameless], "repeating an ion with a higher total")
    return list(ids[~weaker & ~nameless])


def _notice_dates(parsed: Parsed, name: str) -> None:
    columns = [parsed.features[column] for column in ("protein", "gene") if column in parsed.features]
    dates = [cell for column in columns for cell in column.unique() if _DATE.fullmatch(cell)]
    if dates:
        parsed.warn(
            f"In {name}, {listing(dict.fromkeys(dates))} look like gene symbols that a spreadsheet turned "
            "into dates, as happens to SEPT2 and MARCH1. They were left as they are: restore them from the "
            "program's own file."
        )
