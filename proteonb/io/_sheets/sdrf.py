"""SDRF-Proteomics files as sample sheets."""

from __future__ import annotations

import re
from collections.abc import Sequence

import pandas as pd

from proteonb._core.sheet import NO_GROUP, fold, join_factors, run_name
from proteonb.io._layout.headers import REPORTER_CHANNEL
from proteonb.io._sheets.replicates import are_fractions


def recognizes(headers: Sequence[str]) -> bool:
    """Tell an SDRF file by its two required columns."""
    return {"sourcename", "commentdatafile"} <= set(map(fold, headers))


def as_sheet(sdrf: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Turn SDRF's row per file and label into a sheet, whose groups are the factor values; with cautions."""
    folded = pd.Index([fold(header) for header in sdrf.columns])
    plain = sdrf.set_axis(folded, axis=1).loc[:, ~folded.duplicated()]
    rows = pd.DataFrame({"sample": plain["commentdatafile"].map(run_name)})
    factors = sdrf.loc[:, folded.str.startswith("factorvalue")]
    if factors.shape[1]:
        values = [_telling(column) for _, column in factors.items()]
        varying = [column for column in values if column.nunique() > 1] or values
        rows["group"] = [join_factors(parts) for parts in zip(*varying, strict=True)]
    rows["source_name"], rows["file"] = plain["sourcename"], plain["commentdatafile"]
    copied = {
        "assay_name": "assayname",
        "technical_replicate": "commenttechnicalreplicate",
        "fraction": "commentfractionidentifier",
    }
    rows = rows.assign(**{name: plain[header] for name, header in copied.items() if header in plain})
    if multiplexed := rows["file"].duplicated().any() and "commentlabel" in plain:
        rows["channel"] = plain["commentlabel"].str.replace(
            rf"(?i).*(TMT(?:pro)?|ITRAQ)[ _-]?({REPORTER_CHANNEL}).*", r"\2", regex=True
        )
        rows["run_channel"] = rows["sample"] + " " + rows["channel"]
    fractionated = "fraction" in rows and are_fractions(rows["fraction"])
    individuals = plain.get("characteristicsindividual", rows["source_name"])
    known = ~individuals.str.fullmatch(r"(?i)|not (available|applicable)|anonymized|pooled")
    rows["subject"] = individuals.where(known, rows["source_name"])
    if multiplexed:
        rows["plex"] = _plexes(rows)
    if multiplexed or fractionated:
        rows["sample"] = rows["source_name"]
        if "technical_replicate" in rows and rows["technical_replicate"].nunique() > 1:
            rows["sample"] += " " + rows["technical_replicate"]
    if multiplexed:
        # A pool that bridges the plexes is a sample in each of them.
        places = rows["plex"] + " " + rows["channel"]
        repeated = places.groupby(rows["sample"]).transform("nunique") > 1
        rows["sample"] = rows["sample"].where(~repeated, rows["sample"] + " " + places)
    if not fractionated:
        rows = rows.drop(columns="fraction", errors="ignore")
    for header, column in sdrf.items():
        match = re.fullmatch(r"(?:characteristics|factor value)\s*\[(.+)]", str(header), re.IGNORECASE)
        if match and (name := re.sub(r"\W+", "_", match[1].lower())) not in rows:
            rows[name] = _telling(column)
    if "group" in rows and rows["group"].isin(NO_GROUP).all():
        del rows["group"]
    if "group" not in rows:
        missing = "The SDRF file has no 'factor value[…]' column with values, so the samples have no groups."
        return rows.reset_index(drop=True), [missing]
    # The first group is the default reference, which a sample without a group must never be.
    first = rows["group"].isin(NO_GROUP).argmin()
    return pd.concat([rows.iloc[first:], rows.iloc[:first]], ignore_index=True), []


def _plexes(rows: pd.DataFrame) -> pd.Series:
    """Number the plexes. Files are fractions of one if they have the same sources in the same channels."""
    contents = (rows["channel"] + "\t" + rows["source_name"]).groupby(rows["file"], sort=False)
    files = pd.DataFrame({"contents": contents.agg(lambda cells: "\n".join(sorted(cells)))})
    for name in ("technical_replicate", "fraction"):
        files[name] = rows.groupby("file")[name].first() if name in rows else ""
    files["repeat"] = files.groupby(list(files), sort=False).cumcount()
    numbers = files.groupby(["contents", "technical_replicate", "repeat"], sort=False).ngroup() + 1
    return rows["file"].map(numbers.map("plex{}".format))


def _telling(column: pd.Series) -> pd.Series:
    """Reduce cells like ``CT=mixture;QY=50 amol`` to the parts that differ between rows."""
    if not column.str.match(r"[A-Z]{2}=").all():
        return column
    parts = pd.DataFrame([dict(re.findall(r"([A-Z]{2})=([^;]*)", cell)) for cell in column], column.index)
    parts = parts.drop(columns="AC", errors="ignore") if parts.shape[1] > 1 else parts
    varying = [key for key in parts if parts[key].nunique(dropna=False) > 1] or list(parts.columns[:1])
    return parts[varying].fillna("").agg(" ".join, axis=1).str.strip()
