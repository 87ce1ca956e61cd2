"""Working out subjects, technical replicates, fractions and plexes from a row per run."""

from __future__ import annotations

import pandas as pd

from proteonb._core.sheet import as_label
from proteonb.io._text.numbers import is_missing


def are_fractions(labels: pd.Series) -> bool:
    """Tell whether a column names several fractions. A cell such as "NA" names none."""
    return len({label for label in map(as_label, labels) if not is_missing(label)}) > 1


def name_units(rows: pd.DataFrame) -> pd.DataFrame:
    """Complete the design of MSstats and MSstatsTMT, whose rows are runs or channels of runs.

    `rows` has ``sample`` and ``subject``, and may have ``group``, ``technical_replicate``, ``fraction``,
    ``mixture``, and ``channel`` with the run as ``plex``. The fractions of a sample get one name, and keep
    their own in ``file``.
    """
    rows = rows.copy()
    fractionated = "fraction" in rows and are_fractions(rows["fraction"])
    if "channel" in rows:
        names = _name_plexes(rows, fractionated=fractionated)
    else:
        names = _number_replicates(rows, fractionated=fractionated)
    if fractionated and names.duplicated().any():
        rows["file"], rows["sample"] = rows["sample"], names
    return rows.drop(columns="mixture", errors="ignore")


def _joined(rows: pd.DataFrame, columns: list[str], mark: str = "_") -> pd.Series:
    return rows[columns].astype(str).agg(mark.join, axis=1)


def _name_plexes(rows: pd.DataFrame, *, fractionated: bool) -> pd.Series:
    """A plex is one injection of a mixture, with all its fractions."""
    if "mixture" in rows:
        repeated = "technical_replicate" in rows and rows["technical_replicate"].nunique() > 1
        plexes = _joined(rows, ["mixture", "technical_replicate"] if repeated else ["mixture"])
        if fractionated or plexes.nunique() == rows["plex"].nunique():
            rows["plex"] = plexes
    return _joined(rows, ["plex", "channel"], " ")


def _number_replicates(rows: pd.DataFrame, *, fractionated: bool) -> pd.Series:
    """Runs of one subject, group and fraction are technical replicates."""
    unit = [name for name in ("group", "subject") if name in rows]
    stated = "technical_replicate" in rows and (rows.groupby(unit)["technical_replicate"].nunique() > 1).any()
    if not stated:
        rows["technical_replicate"] = rows.groupby([*unit, *["fraction"] * fractionated]).cumcount() + 1
        if rows["technical_replicate"].max() == 1:
            del rows["technical_replicate"]
    return _joined(rows, [*unit, *(name for name in ["technical_replicate"] if name in rows)])
