"""Joining a sample sheet to a table's columns, by name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from proteonb._core.history import Step
from proteonb._core.messages import counted, listing, nearest
from proteonb.errors import SampleError

SAMPLE_HEADERS = ("sample", "samplename", "sampleid", "samples", "run", "rawfile", "filename", "file", "name")
GROUP_HEADERS = ("group", "groups", "condition", "conditions", "class", "treatment", "label")
# A sample that a program combined from several raw files has a row for each.
_FILE_HEADERS = ("file", "rawfile", "filename", "path")
_RAW_FILE = re.compile(r"(?i)(\.(raw|d|mzml|mzxml|mz5|mgf|wiff2?|dia|htrms|ms2))+(\.(gz|zip|tar))?[\\/]?$")


@dataclass(frozen=True)
class Joined:
    """A sheet in the table's order, with the groups in the sheet's order."""

    samples: pd.DataFrame
    groups: tuple[str, ...]
    step: Step


def as_label(value: object) -> str:
    """Spell a name as text. A whole number that pandas made a float is spelt without ".0"."""
    if isinstance(value, str):
        return str(value).strip()
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def fold(header: object) -> str:
    """Reduce a header to its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", str(header)).casefold()


def run_name(name: str) -> str:
    """Take the folder and the extension off a raw file's path. Any other name stays as it is."""
    stem, found = _RAW_FILE.subn("", name)
    return (re.split(r"[\\/]", stem)[-1] or name) if found else name


def run_names(names: Sequence[str]) -> list[str]:
    """Shorten raw files' paths to their names, unless only the folder tells two apart."""
    short = [run_name(name) for name in names]
    return short if len(set(short)) == len(set(names)) else list(names)


def resolve(wanted: Iterable[str], names: Sequence[str], aliases: Mapping[str, str]) -> dict[str, str]:
    """Find the sample that each name in a sheet means, where it means exactly one.

    A sheet may give an alias, a raw file's path, another letter case, or a number without its leading zeros.
    """
    exact = {**aliases, **{name: name for name in names}}
    loose: dict[str, set[str]] = {}
    for alias, name in exact.items():
        loose.setdefault(_loosely(alias), set()).add(name)
    wanted = list(wanted)
    found = {name: exact[name] for name in wanted if name in exact}
    claimed = set(found.values())
    for name in wanted:
        options = loose.get(_loosely(name)) or loose.get(_loosely(re.split(r"[\\/]", name)[-1]), set())
        if name not in found and len(options) == 1 and not options & claimed:
            found[name] = next(iter(options))
    return found


def _loosely(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFKC", run_name(name)).casefold().split())
    return name.lstrip("0") if name.isdecimal() else name


def find_header(headers: Sequence[object], role: str) -> object | None:
    """Find the sheet's ``"sample"`` or ``"group"`` column under any of its usual names."""
    folded = {fold(header): header for header in reversed(headers)}
    if role in headers:
        return role
    wanted = SAMPLE_HEADERS if role == "sample" else GROUP_HEADERS
    return next((folded[name] for name in wanted if name in folded), None)


def tidy_sheet(sheet: pd.DataFrame) -> pd.DataFrame:
    """Index a sheet by sample name, with a row for each, and call its group column ``group``."""
    return _without_repeats(_by_sample(sheet))


def _by_sample(sheet: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(sheet, pd.DataFrame):
        raise SampleError(
            f"The sample sheet must be a DataFrame, not {type(sheet).__name__}. To use a file, pass its "
            "path to pn.read(..., samples=) or read it with pn.io.read_samples."
        )
    sheet = sheet.rename(columns=as_label)
    if sheet.columns.has_duplicates:
        repeated = listing(sheet.columns[sheet.columns.duplicated()].unique())
        raise SampleError(f"The sample sheet has more than one column called {repeated}. Rename one.")
    named_index = sheet.index.name == "sample" and "sample" not in sheet
    header = None if named_index else find_header(list(sheet.columns), "sample")
    if header is not None:
        sheet = sheet.set_index(header)
    elif not named_index and pd.api.types.is_integer_dtype(sheet.index):
        raise SampleError(
            f"The sample sheet needs a column called 'sample'. Its columns are {listing(sheet.columns)}."
        )
    sheet.index = pd.Index([as_label(name) for name in sheet.index], dtype=object, name="sample")
    if not len(sheet):
        raise SampleError("The sample sheet has no rows. Give it one row per sample.")
    if (sheet.index == "").any():
        raise SampleError("A row of the sample sheet has no sample name. Name it or delete the row.")
    if (header := find_header(list(sheet.columns), "group")) is not None:
        sheet = sheet.rename(columns={header: "group"})
    return sheet


def _without_repeats(sheet: pd.DataFrame) -> pd.DataFrame:
    """Merge rows of one sample, as in a sheet with a row per fraction."""
    if not sheet.index.has_duplicates:
        return sheet
    varying = [name for name in sheet if sheet[name].groupby(level=0).nunique(dropna=False).max() > 1]
    fractions = any("fraction" in name.casefold() for name in sheet)
    if conflicts := [
        name for name in varying if name == "group" or not (fractions or fold(name) in _FILE_HEADERS)
    ]:
        spread = sheet[conflicts[0]].groupby(level=0).nunique(dropna=False)
        raise SampleError(
            f"The sample sheet lists {listing(spread.index[spread > 1])} more than once, with different "
            f"values of {conflicts[0]!r}. Give each sample one row, or add a 'fraction' column if the rows "
            "are fractions of one sample."
        )
    return sheet.loc[~sheet.index.duplicated()].drop(columns=varying)


def join(sheet: pd.DataFrame, names: Sequence[str]) -> Joined:
    """Match a sheet to a table's sample names. Samples that the sheet leaves out are dropped."""
    rows = _by_sample(sheet)
    meant = resolve(list(rows.index), names, {})
    index = pd.Index([meant.get(name, name) for name in rows.index], dtype=object, name="sample")
    sheet = _without_repeats(rows.set_axis(index))
    left_out = [name for name in names if name not in sheet.index]
    if absent := list(sheet.index.difference(names, sort=False)):
        raise SampleError(_mismatch(absent, left_out, names))
    groups: tuple[str, ...] = ()
    if "group" in sheet:
        labels = sheet["group"].astype(object).map(as_label)
        if (labels == "").any():
            raise SampleError(
                f"The sample sheet gives no group for {listing(sheet.index[labels == ''])}. Fill it in, or "
                "delete the row to leave the sample out. (pandas reads a group called 'NA' as empty: pass "
                "the sheet's path to pn.read instead.)"
            )
        declared = sheet["group"].cat.categories if sheet["group"].dtype == "category" else labels
        present = set(labels)
        groups = tuple(name for name in dict.fromkeys(map(as_label, declared)) if name in present)
        sheet = sheet.assign(group=labels.astype(object))
    summary = f"Matched {counted(len(sheet), 'sample')} to the sample sheet."
    if len(rows) > len(sheet):
        varying = rows.columns.difference(sheet.columns, sort=False)
        summary += f" Collapsed the sheet's {len(rows):,} rows to one per sample"
        summary += f", without {listing(varying)}, which differed between them." if len(varying) else "."
    if left_out:
        summary += f" Dropped {counted(len(left_out), 'sample')} not in the sheet: {listing(left_out)}."
    details = {"n_dropped": len(left_out), "dropped": left_out}
    prose = f"We matched {counted(len(sheet), 'sample')} to the sample sheet"
    prose += f", and dropped {counted(len(left_out), 'sample')} that it does not list." if left_out else "."
    step = Step("samples", summary=summary, details=details, cautions=_lookalikes(groups), prose=prose)
    return Joined(sheet.loc[[name for name in names if name in sheet.index]], groups, step)


def _lookalikes(groups: Sequence[str]) -> tuple[str, ...]:
    folded = [_loosely(name).rstrip(".") for name in groups]
    alike = [name for name, key in zip(groups, folded, strict=True) if folded.count(key) > 1]
    if not alike:
        return ()
    return (f"The groups {listing(alike)} differ only in letter case or form and are treated as different.",)


def _mismatch(absent: Sequence[str], left_out: Sequence[str], names: Sequence[str]) -> str:
    lines = [
        "The sample sheet and the table name different samples.",
        f"Only in the sheet: {listing(absent, 12)}.",
        f"Only in the table: {listing(left_out, 12)}." if left_out else f"The table has: {listing(names)}.",
    ]
    near = [f"{name!r} → {match!r}" for name in absent[:12] if (match := nearest(name, left_out))]
    if near:
        lines.append(f"Near matches: {', '.join(near)}.")
    return "\n".join([*lines, "Correct the names in the sheet, or delete the rows of absent samples."])
