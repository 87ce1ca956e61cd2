"""A sample sheet proposed from the samples' names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from proteonb._core.files import PathLike
from proteonb._core.messages import counted, listing, warn
from proteonb._core.sheet import as_label, run_names
from proteonb.dataset import Dataset
from proteonb.errors import ProteonbError, SampleError
from proteonb.io._sheets.samples import load_sheet
from proteonb.io._write import write

_SEPARATORS = r"[\s_.:-]"
_MARKER = r"(?:(?:bio|tech)?rep(?:licate)?|[bt]?r|run|inj|mouse|m|n)"
_REPLICATE = re.compile(
    rf"(.*?[^\s_.:-])(?:{_SEPARATORS}+(?:{_MARKER}?{_SEPARATORS}?(\d+)|([a-h]))|(?<=\D)(?:rep)?(\d+))", re.I
)
_SIGNS = {"+": "\u1d56", "-": "\u1d50"}
# Names that Excel changes when it opens a CSV file: into a date, or into another number.
_EXCEL_CHANGES = re.compile(
    r"(?i)\d\d?[-/]\d\d?|(jan|feb|mar(ch)?|apr|may|jun|jul|aug|sept?|oct|nov|dec)[- ]?\d\d?|\d+e\d+|\d+\.\d*0"
)
_NOT_IN_STUDY = re.compile(r"(?i)(?<![a-z])(blank|pool(?:ed)?|qc|empty|bridge|wash)(?![a-z])")
# Dates, run numbers, replicates, wells and batches.
_BOOKKEEPING = re.compile(
    rf"(?i){_MARKER}?\d+|(batch|plex|plate|set|slot|frac(tion)?)\d+|[A-Z]{{0,3}}\d{{6,}}"
)
_CONTROL = re.compile(
    r"(?i)(?<![a-z])(c(on)?tr(o)?l|ctl|wt|wild.?type|vehicle|dmso|mock|untreated|igg)(?![a-z])"
)


def propose_samples(samples: Dataset | Iterable[str], path: PathLike | None = None) -> pd.DataFrame:
    """Propose a sample sheet from the samples' names, to be checked and edited.

    The groups are what the names share once replicate numbers, dates and run numbers are left out. A warning
    says what was proposed. If the names show no groups, ``group`` is empty. Groups that a Dataset already has
    are kept, as are its other columns.

    Parameters
    ----------
    samples
        A Dataset, or the names.
    path
        Where to write the sheet, as in `write`. A file that is already there is never replaced.

    Returns
    -------
    A row per sample, with ``sample`` and ``group``. A group named like a control comes first.

    Examples
    --------
    >>> import warnings, proteonb as pn
    >>> with warnings.catch_warnings(action="ignore"):
    ...     pn.io.propose_samples(["drug_1", "drug_2", "ctrl_1", "ctrl_2"])
       sample group
    0  ctrl_1  ctrl
    1  ctrl_2  ctrl
    2  drug_1  drug
    3  drug_2  drug
    """
    if isinstance(samples, Dataset):
        rows = samples.samples.rename_axis("sample").reset_index()
    elif isinstance(samples, Iterable) and not isinstance(samples, str | bytes | pd.DataFrame):
        rows = pd.DataFrame({"sample": list(map(as_label, samples))}, dtype=object)
    else:
        raise SampleError(
            "propose_samples takes a Dataset or a list of names. Read a file with pn.read first."
        )
    if not len(rows) or not rows["sample"].is_unique:
        raise SampleError("propose_samples needs at least one sample, and a distinct name for each.")
    remark = ""
    if "group" in rows:
        order = list(samples.groups) if isinstance(samples, Dataset) else []
        rows = rows.sort_values("group", key=lambda groups: groups.map(order.index), kind="stable")
    else:
        rows, remark = _with_groups(rows)
    rows = rows.reset_index(drop=True)
    if path is not None:
        remark += _write_once(rows, Path(path).expanduser(), announce=bool(remark))
    if remark:
        warn(remark.strip())
    return rows


def _with_groups(rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    names = run_names(list(rows["sample"]))
    for column in filter(rows.__contains__, ("plex", "channel")):  # These say nothing of the groups.
        names = [
            re.sub(rf"(?<![^\W_]){re.escape(as_label(label))}(?![^\W_])", "", name).strip(" _.:-")
            for name, label in zip(names, rows[column], strict=True)
        ]
    extras = {at: found[1].lower() for at, name in enumerate(names) if (found := _NOT_IN_STUDY.search(name))}
    study = [at for at in range(len(names)) if at not in extras]
    groups, subjects = (list(map(_with_signs, each)) for each in _guess(_signs_as_words(names, study)))
    if not groups:
        rows.insert(1, "group", "")
        return (
            rows,
            f"The names {listing(rows['sample'], 4)} show no groups. Fill in the sheet's 'group' column.",
        )
    group_of = dict(zip(study, groups, strict=True)) | extras
    rows.insert(1, "group", [group_of[at] for at in range(len(rows))])
    if subjects and "subject" not in rows:
        subject_of = dict(zip(study, subjects, strict=True))
        rows["subject"] = [subject_of.get(at, name) for at, name in enumerate(names)]
        rows["technical_replicate"] = rows.groupby("subject").cumcount() + 1
    # The first group is the default reference.
    rank = [2 if at in extras else 0 if _CONTROL.search(group_of[at]) else 1 for at in range(len(rows))]
    rows = rows.iloc[sorted(range(len(rows)), key=rank.__getitem__)]
    sizes = Counter(rows["group"])
    return rows, (
        f"Proposed {counted(len(sizes), 'group')} from the samples' names: "
        f"{listing(f'{group} ({size})' for group, size in sizes.items())}. "
        + ("A second number was taken to count technical replicates. " if subjects else "")
        + "Check them, and pass the corrected sheet as samples=."
    )


def _signs_as_words(names: Sequence[str], places: Sequence[int]) -> list[str]:
    """Turn the signs of "dox+1" and "dox-1" into letters that end a word, so that neither is a separator."""
    with_plus = {word for name in names for word in re.findall(r"([^\W_]*)\+", name)}

    def spelt(found: re.Match[str]) -> str:
        word, sign, following = found[1], found[2], found.string[found.end() :]
        is_sign = word in with_plus or re.match(r"[\s_./]|$", following)
        return f"{word}{_SIGNS[sign]}_" if is_sign else found[0]

    return [re.sub(r"([^\W_]*)([+-])", spelt, names[at]) for at in places]


def _with_signs(label: str) -> str:
    for sign, letter in _SIGNS.items():
        label = label.replace(f"{letter}_", sign).replace(letter, sign)
    return label


def _guess(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Give each name's group and, if names end in two replicate numbers, its subject. Empty if unclear."""
    names = _without_shared_ending(names)
    stems, _ = _strip_replicates(names)
    by_word = _repeating_words(names)
    if not _are_groups(stems) or (by_word and _has_bookkeeping(stems, by_word)):
        return by_word, []
    shorter, numbers = _strip_replicates(stems)
    counted_from_one = set(numbers) == set(range(1, max(numbers) + 1)) and max(numbers) > 1
    set_apart = all(re.search(rf"(?i){_SEPARATORS}{_MARKER}?\d+$", stem) for stem in stems)
    are_times = any(re.search(r"(?i)(day|week|time|dose)[\W_]?\d+$", stem) for stem in stems)
    if counted_from_one and set_apart and not are_times and _are_groups(shorter):
        return shorter, stems
    return stems, []


def _without_shared_ending(names: Sequence[str]) -> list[str]:
    words = [re.split(f"({_SEPARATORS}+)", name) for name in names]
    while words and min(map(len, words)) > 2 and len({each[-1] for each in words}) == 1:
        words = [each[:-2] for each in words]
    return ["".join(each) for each in words]


def _strip_replicates(names: Sequence[str]) -> tuple[list[str], list[int]]:
    found = [_REPLICATE.fullmatch(name) for name in names]
    stems = [match[1] if match else name for match, name in zip(found, names, strict=True)]
    return stems, [int(match[2] or match[4] or 0) if match else 0 for match in found]


def _are_groups(labels: Sequence[str]) -> bool:
    """There must be two groups with replicates, and few samples that stand alone."""
    sizes = list(Counter(labels).values())
    return sum(size > 1 for size in sizes) > 1 and 5 * sizes.count(1) <= len(labels) and all(labels)


def _has_bookkeeping(stems: Sequence[str], by_word: Sequence[str]) -> bool:
    """Tell stems that dates or batches split into more groups than the other words do."""
    words = {word for stem in stems for word in re.split(f"{_SEPARATORS}+", stem)}
    dated = any(re.fullmatch(r"(?i)[A-Z]{0,3}\d{6,}|(batch|plex|plate|set)\d+", word) for word in words)
    return dated and len(set(by_word)) <= len(set(stems))


def _repeating_words(names: Sequence[str]) -> list[str]:
    """Join the words that differ between sets of samples, counting from the start or else from the end."""
    words = [re.split(f"{_SEPARATORS}+", name) for name in names]
    shortest = min(map(len, words), default=0)
    for places in (range(shortest), range(-shortest, 0)):
        groups = [""] * len(names)
        for place in places:
            column = [each[place] for each in words]
            if all(map(_BOOKKEEPING.fullmatch, column)):
                continue
            if not _are_groups(column) and len(set(column)) > 1:
                column = _strip_replicates(column)[0]
            finer = [f"{group}_{word}".strip("_") for group, word in zip(groups, column, strict=True)]
            if _are_groups(column) and _are_groups(finer) and len(set(finer)) > len(set(groups)):
                groups = finer
        if all(groups):
            return groups
    return []


def _write_once(rows: pd.DataFrame, path: Path, *, announce: bool) -> str:
    where = f" The sheet is in {path}."
    if not path.exists():
        write(rows.set_index("sample"), path)
        cells = dict.fromkeys([*rows["sample"], *rows["group"]]) if path.suffix.lower() != ".xlsx" else ()
        if at_risk := list(filter(_EXCEL_CHANGES.fullmatch, cells)):
            return (
                f"{where} Excel would turn {listing(at_risk, 4)} into dates or other numbers. To edit the "
                "sheet there, write it as .xlsx."
            )
        return where if announce else ""
    try:
        there = load_sheet(path).rows
        same = "group" in there and all(list(there[name]) == list(rows[name]) for name in ("sample", "group"))
    except ProteonbError:
        same = False
    if same:
        return where if announce else ""
    return f" {path} already exists and differs, so it was left as it is. Pass it as samples=, or delete it."
