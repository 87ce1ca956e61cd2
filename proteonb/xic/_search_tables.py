"""Identifications in tables: MaxQuant's, MetaMorpheus's and plain ones."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from proteonb._core.messages import listing
from proteonb._core.sheet import fold
from proteonb.errors import ReadError
from proteonb.io._text.grids import open_grids
from proteonb.io._text.source import Source
from proteonb.io._text.table import Table, find_header, text

_NUMBERS = ("charge", "rt", "rt_minutes", "mz", "q_value")


@dataclass(frozen=True)
class _SearchFormat:
    """The columns of one program's table, by role. Cells that match `decoy` or `rejected` are marked so."""

    name: str
    signature: tuple[str, ...]
    columns: Mapping[str, tuple[str, ...]]
    decoy: str = r"(?i)\+|1|1\.0|true|yes|decoy"
    rejected: str = ".+"
    protein_separator: str = ";"


METAMORPHEUS = "MetaMorpheus"
_LAYOUTS = (
    _SearchFormat(
        "MaxQuant",
        ("Raw file", "Modified sequence", "Retention time"),
        {
            "run": ("Raw file",),
            "modified_sequence": ("Modified sequence",),
            "charge": ("Charge",),
            "rt_minutes": ("Retention time",),
            "mz": ("m/z",),
            "protein": ("Proteins", "Leading razor protein"),
            "decoy": ("Reverse", "Decoy"),
            "rejected": ("Type",),
        },
        rejected=".*MATCH.*",  # MaxQuant's own transfers are not identifications.
    ),
    _SearchFormat(
        METAMORPHEUS,
        ("File Name", "Full Sequence", "Scan Retention Time"),
        {
            "run": ("File Name",),
            "modified_sequence": ("Full Sequence",),
            "charge": ("Precursor Charge",),
            "rt_minutes": ("Scan Retention Time",),
            "mz": ("Precursor MZ",),
            "protein": ("Protein Accession", "Accession"),
            "q_value": ("QValue",),
            "decoy": ("Decoy/Contaminant/Target",),
        },
        decoy=r"D(\|D)*",
        protein_separator="|",
    ),
    _SearchFormat(
        "a plain table",
        (),
        {
            "run": ("run", "raw file", "file", "file name", "sample"),
            "modified_sequence": ("modified_sequence", "modified peptide", "peptide", "sequence"),
            "charge": ("charge", "precursor charge", "z"),
            "rt": ("rt_s", "rt_seconds", "rt", "retention_time"),
            "rt_minutes": ("rt_min", "rt_minutes"),
            "mz": ("mz", "mz_observed", "precursor mz"),
            "protein": ("protein", "proteins", "accession"),
            "q_value": ("q_value",),
            "decoy": ("decoy", "is_decoy"),
        },
    ),
)


def read_table(source: Source) -> tuple[pd.DataFrame, str, list[str]]:
    """Give a file's matches, its format's name and any cautions."""
    grid = open_grids(source)[0]
    usual = {fold(name) for layout in _LAYOUTS for names in layout.columns.values() for name in names}
    table = Table(grid, find_header(grid, usual))
    layout, places = _locate(table.headers, source.name)
    batch = table.whole(places.values())
    numbers = table.read_numbers(batch, [at for role, at in places.items() if role in _NUMBERS])
    columns = {
        role: numbers[at] if at in numbers else text(batch.columns[at]).to_numpy(zero_copy_only=False)
        for role, at in places.items()
    }
    return _matches(pd.DataFrame(columns), layout), layout.name, table.remarks()[1]


def from_frame(frame: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Do the same for a table in memory."""
    layout, places = _locate(map(str, frame.columns), "The table of identifications")
    columns = {}
    for role, at in places.items():
        column = frame.iloc[:, at].reset_index(drop=True)
        try:
            columns[role] = column.astype(float) if role in _NUMBERS else column.astype("string").fillna("")
        except (TypeError, ValueError) as error:
            raise ReadError(
                f"The identifications' column {column.name!r} must hold numbers: {error}"
            ) from None
    return _matches(pd.DataFrame(columns), layout), layout.name


def _locate(headers: Iterable[str], name: str) -> tuple[_SearchFormat, dict[str, int]]:
    headers = list(headers)
    at = {fold(header): place for place, header in reversed(list(enumerate(headers)))}
    layout = next(layout for layout in _LAYOUTS if all(fold(header) in at for header in layout.signature))
    found = {role: [at[fold(n)] for n in names if fold(n) in at] for role, names in layout.columns.items()}
    places = {role: positions[0] for role, positions in found.items() if positions}
    needed = ["modified_sequence", "charge", "rt_minutes" if "rt_minutes" in places else "rt"]
    if absent := [layout.columns[role][0] for role in needed if role not in places]:
        raise ReadError(
            f"{name} has no column {listing(absent)}. A plain table needs run, modified_sequence, charge, "
            f"protein, and rt_s (seconds) or rt_min (minutes). Its columns are {listing(headers, 12)}."
        )
    return layout, places


def _matches(columns: pd.DataFrame, layout: _SearchFormat) -> pd.DataFrame:
    if "rt_minutes" in columns:
        columns["rt"] = 60 * columns.pop("rt_minutes")
    for role, pattern in (("decoy", layout.decoy), ("rejected", layout.rejected)):
        columns[role] = columns[role].str.fullmatch(pattern).astype(bool) if role in columns else False
    if "protein" in columns:
        columns["protein"] = columns["protein"].str.replace(layout.protein_separator, ";", regex=False)
    return columns
