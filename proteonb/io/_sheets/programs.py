"""The sample sheets of FragPipe, MSstats, Proteome Discoverer and Spectronaut."""

from __future__ import annotations

import re

import pandas as pd

from proteonb._core.sheet import as_label, find_header, fold, run_name
from proteonb.io._sheets.replicates import are_fractions, name_units
from proteonb.io._text.grids import Grid
from proteonb.io._text.table import tidy

_DATA_TYPE = re.compile(r"DDA\+?|DIA(-Quant|-Lib)?|GPF-DIA", re.IGNORECASE)


def _is_run(row: list[str]) -> bool:
    return (
        len(row) > 3
        and _DATA_TYPE.fullmatch(tidy(row[3])) is not None
        and run_name(tidy(row[0])) != tidy(row[0])
    )


def fragpipe_manifest(grid: Grid) -> pd.DataFrame | None:
    """Read a manifest, whose rows have no header: raw file, experiment, bioreplicate and data type."""
    # Lines of fewer than three cells are a title.
    line, first = next(
        ((n, row) for n, row in grid.head if sum(map(bool, row)) > 2 or _is_run(row)), grid.head[0]
    )
    if not _is_run(first):
        return None
    cells = [[*map(tidy, row), "", "", ""][:4] for n, row in grid.records() if n >= line and len(row) > 1]
    rows = pd.DataFrame(cells, columns=["file", "experiment", "replicate", "data_type"], dtype=object)
    quantified_by_dia = rows["data_type"].str.upper().isin(["DIA", "DIA-QUANT"])
    if quantified_by_dia.any():  # The other runs only build the library.
        rows = rows[quantified_by_dia].reset_index(drop=True)
    runs = rows["file"].map(run_name)
    names = (rows["experiment"] + "_" + rows["replicate"]).str.strip("_")
    names = names.where(names != "", runs)
    rows.insert(0, "sample", names)
    if names.duplicated().any():
        number = names.groupby(names).cumcount() + 1
        if quantified_by_dia.any():  # DIA-NN keeps every run apart.
            rows["sample"] = runs
            if rows["replicate"].ne("").all():
                rows["subject"], rows["technical_replicate"] = names, number
        else:  # IonQuant combines the runs of one name.
            rows["fraction"] = number
    has_replicates = rows.drop_duplicates("sample")["experiment"].duplicated().any()
    if has_replicates and rows["experiment"].ne("").all():
        rows.insert(1, "group", rows["experiment"])
    return rows.loc[:, rows.ne("").any()]


def complete(rows: pd.DataFrame, sample_header: str) -> pd.DataFrame:
    """Add the standard columns that a program's sheet states under other names. Its own stay."""
    own = {fold(name): name for name in reversed(rows.columns)}
    if {"plex", "channel"} <= own.keys():
        rows = rows.assign(**{name: rows[own[name]] for name in ("plex", "channel") if name not in rows})
    if {"fileid", "studyfileid"} & own.keys() and fold(sample_header) == "filename":
        return _input_files(rows, own.get("studyfileid") or own["fileid"])
    if "bioreplicate" in own and "subject" not in rows:
        return _msstats(rows, own, names_runs=fold(sample_header) in ("run", "rawfile", "filename", "file"))
    if {"runlabel", "fraction"} <= own.keys() and are_fractions(rows[own["fraction"]]):
        return rows.assign(fraction=rows[own["fraction"]])
    return rows


def _input_files(rows: pd.DataFrame, id_column: str) -> pd.DataFrame:
    """Proteome Discoverer also lists its own .msf files, and numbers the fractions of F1 as F1.1, F1.2."""
    ids = rows[id_column].map(as_label)
    is_run = (ids != "") & ~rows["sample"].str.contains(r"(?i)\.(?:msf|pdresult)$")
    rows, ids = rows[is_run], ids[is_run]
    parts = ids.str.extract(r"^(F\d+)(?:\.(\d+))?$")
    if parts[0].isna().any() or parts[1].isna().all():
        return rows
    return rows.assign(file=rows["sample"], sample=parts[0], fraction=parts[1].fillna("1"))


def _msstats(rows: pd.DataFrame, own: dict[str, str], *, names_runs: bool) -> pd.DataFrame:
    """In MSstats' annotations, a BioReplicate is a subject in whichever condition it appears."""
    if not names_runs:
        return rows
    standard = {
        "subject": ("bioreplicate",),
        "technical_replicate": ("techrepmixture", "techreplicate", "technicalreplicate"),
        "fraction": ("fraction",),
        "mixture": ("mixture",),
        "channel": ("channel",),
    }
    design = rows[["sample", *(["group"] if find_header(list(rows), "group") else [])]].copy()
    for name, headers in standard.items():
        if header := next((own[each] for each in headers if each in own), None):
            design[name] = rows[header].map(as_label)
    if design["subject"].eq("").any():
        return rows
    if "channel" in design:
        runs = design["sample"].map(run_name)
        rows = rows.assign(run=runs)
        design["plex"], design["sample"] = runs, runs + " " + design["channel"]
    design = name_units(design)
    if "fraction" in design and not are_fractions(design["fraction"]):
        del design["fraction"]
    return rows.assign(**{name: design[name] for name in design})
