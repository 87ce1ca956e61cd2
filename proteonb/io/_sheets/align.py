"""Matching a sample sheet to what a table calls its samples."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from proteonb._core import sheet
from proteonb._core.messages import counted, listing
from proteonb._core.sheet import as_label, fold
from proteonb.errors import SampleError
from proteonb.io._layout.format import Parsed
from proteonb.io._layout.merge import SEARCH
from proteonb.io._sheets.plexes import match_channels, undo_label_swaps
from proteonb.io._sheets.replicates import name_units
from proteonb.io._sheets.samples import Sheet

# What a table knows of its samples and a sheet need not repeat.
_UNITS = ("subject", "technical_replicate", "plex", "channel")
_REFERENCE = r"(?i)pool|bridge|\bref(?:erence)?(?![a-z])|empty|^NA\b|\bnorm\b"


def sheet_for(parsed: Parsed, given: Sheet | None) -> pd.DataFrame | None:
    """Give the sheet to join, under the table's names: the user's, or what the file itself states."""
    if given is None:
        rows = _stated_by_file(parsed)
    else:
        with sheet.listing_columns(given.own.columns):
            rows = _align(given, parsed)
            undo_label_swaps(rows, parsed)
        present = {fold(name) for name in rows}
        present |= set(sheet.GROUP_HEADERS) if "group" in rows else set()
        absent = [name for name in parsed.covariates if fold(name) not in present]
        for name in (*_UNITS, SEARCH, *absent):
            if name in parsed.design and name not in rows:
                rows[name] = rows["sample"].map(dict(zip(parsed.samples, parsed.design[name], strict=True)))
    if (
        rows is not None
        and "fraction" in rows
        and rows["sample"].is_unique
        and rows["fraction"].nunique() > 1
    ):
        parsed.warn(
            "The samples are fractions, which a test would count as replicates. To have them summed, pass a "
            "sample sheet with a row per fraction and the columns 'sample', 'file' and 'fraction'."
        )
    if rows is not None and "batch" not in map(fold, rows):
        rows = rows.rename(columns={SEARCH: "batch"})
    return rows


def _stated_by_file(parsed: Parsed) -> pd.DataFrame | None:
    if not parsed.design:
        return None
    rows = pd.DataFrame({**parsed.design, "sample": parsed.samples})
    if "subject" in rows and "subject" not in parsed.covariates and parsed.scale in ("linear", "counts"):
        rows = name_units(rows.assign(mixture=rows["batch"]) if "batch" in rows else rows)
        if not rows["sample"].is_unique:
            _sum_fractions(parsed, dict(zip(rows["file"], rows["sample"], strict=True)))
    if stated := [name for name in rows if name not in ("sample", SEARCH)]:
        parsed.notes.append(f"Took the samples' {listing(stated)} from the file.")
    return rows


def _align(loaded: Sheet, parsed: Parsed) -> pd.DataFrame:
    """Make a sheet and a table use the same names. Fractions that the table keeps apart are summed."""
    rows = loaded.rows.copy()
    parsed.cautions += loaded.cautions
    is_guess = sheet.find_header([loaded.sample_header], "sample") is None
    if is_guess and _header_is_a_sample(loaded, parsed):
        raise SampleError(
            f"The sample sheet has no header: it starts with the sample {loaded.sample_header!r}. Add a "
            "first row that calls its columns 'sample' and 'group'."
        )
    best, in_table = _names_in_table(loaded, parsed)
    if is_guess and best not in (*loaded.naming_columns, loaded.channel_column):
        # The column that was taken for the names describes the samples, and keeps its header.
        rows, best = loaded.named_by(best).rows, "sample"
    if (
        not in_table.isin(parsed.samples).any()
        and (channels := _channels_of_plexes(loaded, parsed)) is not None
    ):
        return channels
    if loaded.channel_column and parsed.kind:
        # TMT-Integrator divides by the reference channel and leaves it out, as it does channels named NA.
        labels = rows["sample"] + " " + rows.get("group", rows["sample"]).map(as_label)
        unreported = ~in_table.isin(parsed.samples) & labels.str.contains(_REFERENCE)
        if unreported.any() and in_table[~unreported].isin(parsed.samples).all() and not unreported.all():
            absent = listing(rows.loc[unreported, "sample"])
            parsed.notes.append(f"The table lacks the sheet's reference or empty channels {absent}.")
            rows, in_table = rows[~unreported], in_table[~unreported]
    pairs = dict(zip(in_table, rows["sample"], strict=True))
    one_each = len(set(zip(in_table, rows["sample"], strict=True))) == len(pairs)
    if one_each and len(set(pairs.values())) == len(pairs):
        # The table's own names stand unless the sheet has truly other ones, and not just headers or paths.
        respelt = best == "sample" and all(old in new or new in old for old, new in pairs.items())
        respelt |= best == "sample" and not sheet.resolve(pairs.values(), parsed.samples, parsed.aliases)
        own = (
            {}
            if respelt
            else {old: sheet.run_name(new) for old, new in pairs.items() if old in parsed.samples}
        )
        renamed = [own.get(name, name) for name in parsed.samples]
        if len(set(renamed)) == len(renamed):
            parsed.samples = renamed
            return rows.assign(sample=in_table.map(lambda name: own.get(name, name)))
    elif one_each and best != "sample":
        if not any("fraction" in fold(name) for name in rows):
            if "subject" not in rows and _numbers_repeats(rows, "tech|inject"):
                parsed.notes.append("Took the runs that share a name in the sheet as one subject's.")
                return rows.assign(subject=rows["sample"], sample=in_table)
            if _numbers_repeats(rows, "rep"):  # Replicates of either kind: the names are a column like any.
                return rows.assign(name_in_sheet=rows["sample"], sample=in_table)
            repeated = rows.loc[rows["sample"].duplicated(), "sample"].unique()
            raise SampleError(
                f"The sample sheet gives {listing(repeated)} to several of the table's columns. Add a "
                "'fraction' column to have them summed, or give each its own name in a column 'sample'."
            )
        _sum_fractions(parsed, pairs)
        return rows
    return rows.assign(sample=in_table)


def _header_is_a_sample(loaded: Sheet, parsed: Parsed) -> bool:
    names = pd.DataFrame({"sample": [loaded.sample_header, *loaded.rows["sample"]]})
    naming = sheet.find_naming(names, parsed.samples, parsed.aliases)
    return loaded.sample_header in naming.found and (naming.is_complete or not naming.by_word)


def _names_in_table(loaded: Sheet, parsed: Parsed) -> tuple[str, pd.Series]:
    """Find the column that names the table's samples, and give the table's name for each row."""
    rows, channel = loaded.rows, loaded.channel_column
    naming = sheet.find_naming(rows, parsed.samples, parsed.aliases)
    is_sure = naming.is_complete and naming.column == "sample" and not naming.by_word
    if channel and not is_sure and (by_channel := match_channels(rows, channel, parsed)) is not None:
        return channel, by_channel
    if not naming.is_complete:
        found = sheet.resolve(rows["sample"], parsed.samples, parsed.aliases)
        return "sample", rows["sample"].map(lambda name: found.get(name, name))
    if caution := sheet.doubt(naming):
        parsed.warn(caution)
    elif naming.remark:
        parsed.notes.append(naming.remark)
    return naming.column, rows[naming.column].map(as_label).map(naming.found)


def _numbers_repeats(rows: pd.DataFrame, header: str) -> bool:
    """Tell a sheet in which a column with such a header tells apart the rows of each name."""
    counters = [name for name in rows if re.search(header, fold(name))]
    return any(not rows.duplicated(["sample", name]).any() for name in counters)


def _channels_of_plexes(loaded: Sheet, parsed: Parsed) -> pd.DataFrame | None:
    """Repeat a list of labelled runs, such as Proteome Discoverer's, for each of their channels."""
    if "plex" not in parsed.design or "group" in loaded.rows or loaded.channel_column:
        return None
    samples = pd.DataFrame({"sample": parsed.samples, "plex": parsed.design["plex"]})
    for column in loaded.naming_columns:
        plexes = loaded.rows[column].map(as_label)
        if plexes.isin(samples["plex"]).all():
            runs = loaded.rows.assign(plex=plexes)
            runs = runs.drop(columns="sample") if "file" in runs else runs.rename(columns={"sample": "file"})
            return samples.merge(runs, on="plex")
    return None


def _sum_fractions(parsed: Parsed, owners: dict[str, str]) -> None:
    if parsed.scale not in ("linear", "counts"):
        raise SampleError(f"Fractions cannot be summed on the {parsed.scale} scale. Give each its own name.")
    owner = np.array([owners.get(name, name) for name in parsed.samples], dtype=object)
    names = list(dict.fromkeys(owner))
    parts = [parsed.values[:, owner == name] for name in names]
    sums = [np.where(np.isnan(part).all(axis=1), np.nan, np.nansum(part, axis=1)) for part in parts]
    sizes = pd.Series(list(owners.values())).value_counts()
    if sizes.nunique() > 1:
        parsed.notes.append(
            f"{listing(sizes.index[sizes < sizes.max()])} had fewer than {sizes.max()} fractions."
        )
    parsed.notes.append(
        f"Summed {len(owners):,} fractions into {counted(len(set(owners.values())), 'sample')}."
    )
    first = [list(owner).index(name) for name in names]
    parsed.design = {name: [labels[at] for at in first] for name, labels in parsed.design.items()}
    parsed.values, parsed.samples, parsed.cells = np.column_stack(sums), names, {}
