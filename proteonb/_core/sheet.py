"""Joining a sample sheet to a table's columns, by name."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import pandas as pd

from proteonb._core.history import Step
from proteonb._core.messages import counted, listing, nearest
from proteonb.errors import Message, SampleError

SAMPLE_HEADERS = ("sample", "samplename", "sampleid", "samples", "run", "rawfile", "filename", "file", "name")
GROUP_HEADERS = ("group", "groups", "condition", "conditions", "class", "treatment", "label")
# Where a Dataset's info, and a sheet's attrs, keep the header of the column that is now called "group".
GROUP_HEADER = "group_header"
# Where a sheet's attrs keep the header of a column that was called "sample" only for want of a better one.
GUESSED_HEADER = "guessed_sample_header"
# SDRF's words for a value that is unknown or does not apply.
NO_GROUP = ("not available", "not applicable")
# What the header of a column of names usually has in it.
NAMING = re.compile(r"sample|file|run|raw|path|name|experiment|channel|column|^id$")
# A sample that a program combined from several raw files has a row for each.
_FILE_HEADERS = ("file", "rawfile", "filename", "path")
_RAW_FILE = re.compile(r"(?i)(\.(raw|d|mzml|mzxml|mz5|mgf|wiff2?|dia|htrms|ms2))+(\.(gz|zip|tar))?[\\/]?$")


@dataclass(frozen=True)
class Joined:
    """A sheet in the table's order, with the groups in the sheet's order."""

    samples: pd.DataFrame
    groups: tuple[str, ...]
    step: Step
    group_header: str | None = None

    def info(self, before: Mapping[str, object], last_sheet: pd.DataFrame) -> dict[str, object]:
        """Put the groups' header in a Dataset's info. An earlier one holds while the groups stay the same."""
        info = dict(before)
        earlier = info.pop(GROUP_HEADER, None)
        old, new = (list(rows.get("group", [])) for rows in (last_sheet, self.samples))
        header = self.group_header or (earlier if old == new and earlier not in self.samples else None)
        return info | ({GROUP_HEADER: header} if header else {})


@dataclass(frozen=True)
class Naming:
    """How one column of a sheet names a table's samples.

    `found` has the sample that each name means, and `rivals` the samples of a name that fits several.
    """

    column: str
    found: dict[str, str]
    is_complete: bool
    by_word: bool = False
    rivals: dict[str, list[str]] = field(default_factory=dict)

    @property
    def remark(self) -> str:
        """Say what was matched, unless the column ``sample`` spells every name as the table does."""
        respelt = [f"{name} → {sample}" for name, sample in self.found.items() if name != sample]
        if self.column == "sample" and not respelt:
            return ""
        column = "names" if self.column == "sample" else f"column {self.column!r}"
        how = ", each as a whole word of one run" if self.by_word else ""
        examples = f": {listing(respelt, 3)}" if respelt else ""
        return f"Matched the samples by the sheet's {column}{how}{examples}."

    @property
    def is_doubtful(self) -> bool:
        """Whether it rests on bare numbers, which can agree by chance."""
        is_guess = self.by_word or not NAMING.search(fold(self.column))
        return is_guess and all(map(str.isdecimal, self.found))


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


def join_factors(values: Sequence[str]) -> str:
    """Name a group after the values of its factors that are known and apply."""
    stated = [value for value in values if value.casefold() not in NO_GROUP]
    return ", ".join(stated) if stated else values[0].casefold()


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

    A sheet may give an alias, a raw file's path, another letter case, a number without its leading zeros, or
    the name as R spells it.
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
    if rest := [name for name in dict.fromkeys(wanted) if name not in found]:
        in_r: dict[str, list[tuple[str, str]]] = {}
        for alias, sample in exact.items():
            in_r.setdefault(_as_r_spells(alias), []).append((alias, sample))
        # "a+1" and "a-1" are both "a.1" in R, so one of the two names must be R's own.
        fits = {
            name: {sample for alias, sample in in_r.get(key, []) if key in (_loosely(name), _loosely(alias))}
            for name, key in zip(rest, map(_as_r_spells, rest), strict=True)
        }
        found |= _one_to_one(fits, set(found.values()))
    return found


def _as_r_spells(name: str) -> str:
    """Follow ``make.names``: dots for other marks, and an X before anything but a letter."""
    return _loosely(re.sub(r"[^\w.]", ".", name if name[:1].isalpha() else f"X{name}"))


def _one_to_one(fits: Mapping[str, set[str]], claimed: set[str]) -> dict[str, str]:
    """Keep the names that fit one sample, which no other name has."""
    single = {name: next(iter(samples)) for name, samples in fits.items() if len(samples) == 1}
    takers = Counter([*single.values(), *claimed])
    return {name: sample for name, sample in single.items() if takers[sample] == 1}


def _spaced_words(name: str) -> str:
    return " " + " ".join(re.findall(r"[^\W_]+|\+", _loosely(name))) + " "


def _by_word(column: str, wanted: Sequence[str], names: Sequence[str], known: dict[str, str]) -> Naming:
    """Match names of which one is a whole word, or several in a row, of the other."""
    runs = {sample: _spaced_words(sample) for sample in names}
    fits = {}
    for name in wanted:
        if name not in known:
            words = _spaced_words(name)
            same = {sample for sample, run in runs.items() if words == run}
            fits[name] = same or {sample for sample, run in runs.items() if words in run or run in words}
    found = known | _one_to_one(fits, set(known.values()))
    rivals = {name: sorted(samples) for name, samples in fits.items() if len(samples) > 1}
    return Naming(column, found, len(found) == len(wanted), True, rivals)


def own_header(rows: pd.DataFrame, column: str) -> str:
    """Give the header of a column, as it was before any guess that it holds the names."""
    return str(rows.attrs.get(GUESSED_HEADER, column)) if column == "sample" else column


def find_naming(rows: pd.DataFrame, names: Sequence[str], aliases: Mapping[str, str]) -> Naming:
    """Find the column that names a table's samples, whatever its header. Whole names go before words.

    If no column names them all, give the one that comes closest.
    """
    whole: list[Naming] = []
    by_word: list[tuple[Naming, list[str]]] = []
    for column in sorted(rows, key=lambda header: (header != "sample", not NAMING.search(fold(header)))):
        labels = list(dict.fromkeys(map(as_label, rows[column])))
        is_usual = NAMING.search(fold(own_header(rows, column))) is not None
        if not is_usual and (len(labels) < len(rows) or column == "group"):
            continue
        found = resolve(labels, names, aliases)
        whole.append(Naming(column, found, len(found) == len(labels)))
        if is_usual and whole[-1].is_complete:
            return whole[-1]
        # A name that differs among many that agree is more likely a mistake than a short form.
        if 2 * len(found) < len(labels) and (column == "sample" or not all(map(str.isdecimal, labels))):
            by_word.append((whole[-1], labels))
    if not any(each.is_complete for each in whole):
        whole += [_by_word(each.column, labels, names, each.found) for each, labels in by_word]
    complete = [each for each in whole if each.is_complete]
    if len({tuple(each.found[as_label(cell)] for cell in rows[each.column]) for each in complete}) > 1:
        headers = listing(own_header(rows, each.column) for each in complete)
        raise SampleError(
            f"The columns {headers} of the sample sheet each name the table's samples, but in different "
            "orders. Put the table's own names in a column called 'sample'."
        )
    closest = max(whole, key=lambda each: len(each.found) + len(each.rivals), default=None)
    return next(iter(complete), closest) or Naming("sample", {}, False)


@contextmanager
def listing_columns(headers: Iterable[object]) -> Iterator[None]:
    """Add a sheet's columns to any refusal of it."""
    try:
        yield
    except SampleError as error:
        raise SampleError(
            Message.joined([*error.args, f"The sheet's columns are {listing(headers, 20)}."])
        ) from None


def _loosely(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFKC", run_name(name)).casefold().split())
    return name.lstrip("0") if name.isdecimal() else name


def find_header(headers: Sequence[str], role: str) -> str | None:
    """Find the sheet's ``"sample"`` or ``"group"`` column under any of its usual names."""
    folded = {fold(header): header for header in reversed(headers)}
    if role in headers:
        return role
    wanted = SAMPLE_HEADERS if role == "sample" else GROUP_HEADERS
    return next((folded[name] for name in wanted if name in folded), None)


def find_group(rows: pd.DataFrame) -> str | None:
    """Find a sheet's column of groups. A "label" that differs in every row of a wider sheet is none."""
    header = find_header(list(rows.columns), "group")
    if header is None or (fold(header) == "label" and rows.shape[1] > 2 and rows[header].is_unique):
        return None
    return header


def tidy_sheet(sheet: pd.DataFrame) -> pd.DataFrame:
    """Index a sheet by sample name, with a row for each, and call its group column ``group``."""
    rows = as_table(sheet)
    with listing_columns(sheet.columns):
        return _without_repeats(_by_sample(_with_standard_headers(rows)))


def as_table(sheet: pd.DataFrame) -> pd.DataFrame:
    """Give a sheet headers of text, and make a column of an index that holds its names."""
    if not isinstance(sheet, pd.DataFrame):
        raise SampleError(
            f"The sample sheet must be a DataFrame, not {type(sheet).__name__}. To use a file, pass its "
            "path to pn.read(..., samples=) or read it with pn.io.read_samples."
        )
    rows = sheet.rename(columns=as_label)
    is_unnamed = find_header(list(rows.columns), "sample") is None
    if (rows.index.name == "sample" and "sample" not in rows) or (
        is_unnamed and not pd.api.types.is_integer_dtype(rows.index)
    ):
        return rows.rename_axis("sample").reset_index()
    return rows.reset_index(drop=True)


def check_headers(rows: pd.DataFrame) -> None:
    """Refuse a sheet with two columns of one name."""
    if rows.columns.has_duplicates:
        repeated = listing(rows.columns[rows.columns.duplicated()].unique())
        raise SampleError(f"The sample sheet has more than one column called {repeated}. Rename one.")


def _with_standard_headers(rows: pd.DataFrame) -> pd.DataFrame:
    check_headers(rows)
    if not len(rows):
        raise SampleError("The sample sheet has no rows. Give it one row per sample.")
    return rows.rename(columns={find_header(list(rows), "sample"): "sample", find_group(rows): "group"})


def _by_sample(rows: pd.DataFrame) -> pd.DataFrame:
    if "sample" not in rows:
        raise SampleError(
            "The sample sheet needs a column called 'sample', as none names the table's samples. Add one, "
            "with the names that the table uses."
        )
    index = pd.Index([as_label(name) for name in rows["sample"]], dtype=object, name="sample")
    if (index == "").any():
        raise SampleError("A row of the sample sheet has no sample name. Name it or delete the row.")
    rows = rows.drop(columns="sample").set_axis(index)
    rows.attrs = {}
    return rows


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


def join(sheet: pd.DataFrame, names: Sequence[str], headers: Sequence[str] = ()) -> Joined:
    """Match a sheet to a table's sample names. Samples that the sheet leaves out are dropped.

    A refusal lists the sheet's columns, or else the `headers` that it had in the user's file.
    """
    rows = as_table(sheet)
    with listing_columns(headers or sheet.columns):
        joined = _join(_with_standard_headers(rows), names)
    header = find_group(rows)
    own = sheet.attrs.get(GROUP_HEADER) if header == "group" else header
    return replace(joined, group_header=None if own in joined.samples else own)


def _join(rows: pd.DataFrame, names: Sequence[str]) -> Joined:
    naming = find_naming(rows, names, {})
    if naming.column != "sample" and (naming.is_complete or 2 * len(naming.found) > len(rows)):
        other = rows.attrs.get(GUESSED_HEADER, "name_in_sheet")
        rows = rows.rename(columns={"sample": other, naming.column: "sample"})
    elif naming.column != "sample":
        naming = find_naming(rows.filter(["sample"]), names, {})
    rows = _by_sample(rows)
    rows = rows.rename(index=naming.found)
    sheet = _without_repeats(rows.set_axis(rows.index.astype(object)))  # pandas 3 would make it "str".
    left_out = [name for name in names if name not in sheet.index]
    if absent := list(sheet.index.difference(names, sort=False)):
        if find_naming(pd.DataFrame({"sample": list(sheet)}), names, {}).is_complete and sheet.shape[1] > 1:
            raise SampleError(
                "The sample sheet has a column for each sample. Transpose it, to give each a row."
            )
        raise SampleError(_mismatch(absent, left_out, names, naming.rivals))
    groups: tuple[str, ...] = ()
    if "group" in sheet:
        labels = sheet["group"].astype(object).map(as_label)
        if (labels == "").any():
            raise SampleError(
                f"The sample sheet gives no group for {listing(sheet.index[labels == ''])}. Fill it in, or "
                "delete the row to leave the sample out.",
                advice="(pandas reads a group called 'NA' as empty: pass the sheet's path to pn.read "
                "instead.)",
            )
        declared = sheet["group"].cat.categories if sheet["group"].dtype == "category" else labels
        present = set(labels)
        groups = tuple(name for name in dict.fromkeys(map(as_label, declared)) if name in present)
        sheet = sheet.assign(group=labels.astype(object))
    summary = f"Matched {counted(len(sheet), 'sample')} to the sample sheet. {naming.remark}".strip()
    if len(rows) > len(sheet):
        varying = rows.columns.difference(sheet.columns, sort=False)
        summary += f" Collapsed the sheet's {len(rows):,} rows to one per sample"
        summary += f", without {listing(varying)}, which differed between them." if len(varying) else "."
    if left_out:
        summary += f" Dropped {counted(len(left_out), 'sample')} not in the sheet: {listing(left_out)}."
    details = {"n_dropped": len(left_out), "dropped": left_out}
    prose = f"We matched {counted(len(sheet), 'sample')} to the sample sheet"
    prose += f", and dropped {counted(len(left_out), 'sample')} that it does not list." if left_out else "."
    cautions = [doubt(naming), *(_lookalikes(name, cells) for name, cells in sheet.items())]
    step = Step("samples", summary=summary, details=details, cautions=(*filter(None, cautions),), prose=prose)
    return Joined(sheet.loc[[name for name in names if name in sheet.index]], groups, step)


def doubt(naming: Naming) -> str:
    """Word the caution about a match that may be chance, if it is one."""
    advice = "Numbers can agree by chance. If these do, put the table's own names in the sheet."
    return f"{naming.remark} {advice}" if naming.is_doubtful else ""


def _lookalikes(column: object, cells: pd.Series) -> str:
    """Word the caution about levels that are probably one level, typed in two ways."""
    if column != "group" and (pd.api.types.is_numeric_dtype(cells) or cells.is_unique):
        return ""
    sizes = Counter(filter(None, map(as_label, cells)))
    folded = {level: _loosely(level).rstrip(".") for level in sizes}
    spellings = Counter(folded.values())
    alike = [level for level in sizes if spellings[folded[level]] > 1]
    lone = [level for level, size in sizes.items() if size == 1]
    if not alike and len(lone) == 1:  # Such as one "WT (?)" among several "WT".
        words = _spaced_words(lone[0])
        stems = [level for level in sizes if sizes[level] > 1 and _spaced_words(level) in words]
        alike = stems and stems + lone
    if not alike:
        return ""
    levels = f"groups {listing(alike)}" if column == "group" else f"values {listing(alike)} of {column!r}"
    return f"The {levels} differ only in letter case or form and are treated as different."


def _mismatch(
    absent: Sequence[str], left_out: Sequence[str], names: Sequence[str], rivals: Mapping[str, list[str]]
) -> str:
    if rivals:
        name, samples = next(iter(rivals.items()))
        return (
            f"The sample sheet's {name!r} fits several of the table's samples: {listing(samples)}. Write "
            f"the table's whole name for {listing(rivals)}."
        )
    lines = [
        "The sample sheet and the table name different samples.",
        f"Only in the sheet: {listing(absent, 12)}.",
        f"Only in the table: {listing(left_out, 12)}." if left_out else f"The table has: {listing(names)}.",
    ]
    near = [f"{name!r} → {match!r}" for name in absent[:12] if (match := nearest(name, left_out))]
    if near:
        lines.append(f"Near matches: {', '.join(near)}.")
    return "\n".join([*lines, "Correct the names in the sheet, or delete the rows of absent samples."])
