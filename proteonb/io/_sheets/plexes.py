"""Matching a sheet to labelled samples by plex and channel, which each program spells its own way."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from proteonb._core.messages import counted, listing
from proteonb._core.sheet import as_label, fold, resolve, run_name
from proteonb.errors import SampleError
from proteonb.io._layout.format import Parsed

_TMTPRO = ["126", *(f"{mass}{end}" for mass in range(127, 135) for end in "NC"), "135N"]
# Each kit's channels by their number, in the order of mass in which MaxQuant numbers them.
_KITS = {
    4: ["114", "115", "116", "117"],
    6: ["126", "127", "128", "129", "130", "131"],
    8: ["113", "114", "115", "116", "117", "118", "119", "121"],
    **{size: _TMTPRO[:size] for size in (10, 11, 16, 18)},
}
_PLEX_COLUMN = re.compile(r"plex|mixture|experiment|run|file|set$|batch")
_SWAP_HEADERS = ("labelswap", "labelswapped", "swap", "swapped")
_DIRECTION_HEADERS = ("reverse", "reversed", "orientation", "direction", "labelling", "labeling", "ratio")
_SWAPPED = re.compile(r"(?i)true|yes|y|x|\+|-?1|swap(ped)?|rev(erse|ersed)?|r|L/H|L/M|M/H")
_STRAIGHT = re.compile(r"(?i)|false|no|n|0|-|f(or(ward)?|wd)?|normal|H/L|M/L|H/M")


def channel_key(label: object) -> str:
    """Spell a channel one way.

    Examples
    --------
    >>> [channel_key(label) for label in ("TMT127_N", "channel.3", "126C", "SILAC heavy")]
    ['127N', '3', '126', 'H']
    """
    key = re.sub(r"^(channel|tmt(pro)?|itraq|silac|mtraq|x(?=\d))(\d+plex)?", "", fold(as_label(label)))
    key = {"light": "l", "medium": "m", "heavy": "h", "126c": "126", "131n": "131"}.get(key, key)
    return key.upper()


def assign_runs(rows: pd.DataFrame, parsed: Parsed) -> None:
    """Let a sheet say which plex each run's spectra belong to, unless the table already keeps them apart."""
    features = parsed.features
    if "run" not in features:
        return
    runs = list(features["run"].unique())
    plex_column = next((name for name in rows if fold(name) in ("plex", "mixture")), None)
    plex_column = "plex" if "plex" in rows else plex_column
    for column in filter(lambda name: _PLEX_COLUMN.search(fold(name)), rows):
        labels = rows[column].map(as_label)
        if meant := resolve(labels, runs, {}):
            plex_of = dict(zip(labels.map(meant), rows[plex_column or column].map(as_label), strict=True))
            plexes = features["run"].map(lambda run, known=plex_of: known.get(run, run))
            listed = features["run"].isin(list(plex_of))
            if "experiment" not in features or (
                plex_column and plexes[listed].groupby(features["experiment"][listed]).nunique().max() > 1
            ):
                features["experiment"] = plexes
            return


def match_channels(rows: pd.DataFrame, channel_column: str, parsed: Parsed) -> pd.Series | None:
    """Give the table's sample for each row of a sheet, or None if plex and channel do not identify them."""
    if "channel" not in parsed.design:
        return None
    plexes = [as_label(plex) for plex in parsed.design.get("plex", [""] * len(parsed.samples))]
    channels, wanted = list(map(channel_key, parsed.design["channel"])), rows[channel_column].map(channel_key)
    notes = []
    if not set(wanted) <= set(channels):
        numbers = sorted({int(channel) for channel in channels if channel.isdecimal()})
        kit = list(map(channel_key, _KITS.get(len(numbers), [])))
        if len(numbers) < len(set(channels)) or not set(wanted) <= set(kit) or max(numbers) > len(kit):
            return None
        channels = [kit[numbers.index(int(channel))] for channel in channels]
        notes.append(f"Took the table's channels {numbers[0]} to {numbers[-1]} as {kit[0]} to {kit[-1]}.")
    sample_of = dict(zip(zip(plexes, channels, strict=True), parsed.samples, strict=True))
    if (in_table := _match_plexes(rows, wanted, list(dict.fromkeys(plexes)), parsed)) is None:
        return None
    parsed.notes += ["Matched the samples by plex and channel.", *notes]
    pairs = zip(in_table, wanted, strict=True)
    return pd.Series([sample_of.get(pair, " ".join(pair)) for pair in pairs], rows.index, dtype=object)


def _match_plexes(
    rows: pd.DataFrame, channels: pd.Series, plexes: Sequence[str], parsed: Parsed
) -> pd.Series | None:
    """Find each row's plex in the table: by name, by a raw file, or else by the numbers in the names."""
    if len(plexes) == 1 and rows["sample"].groupby(channels).nunique().max() == 1:
        return pd.Series(plexes[0], rows.index)
    columns = [rows[name].map(as_label) for name in rows if _PLEX_COLUMN.search(fold(name))]
    for labels in columns:
        meant = resolve(labels.unique(), plexes, parsed.plex_of_run)
        by_run = {run_name(run): plex for run, plex in parsed.plex_of_run.items()}
        meant |= {label: by_run[run_name(label)] for label in labels.unique() if run_name(label) in by_run}
        # A fraction may have left no spectrum in the table.
        found = labels.map(meant).groupby(rows["sample"]).transform("first")
        if found.notna().all():
            return labels.map(meant).fillna(found)
    by_numbers = {_numbers(plex): plex for plex in plexes}
    for labels in columns if len(by_numbers) == len(plexes) else ():
        meant = {label: by_numbers.get(_numbers(label), "") for label in labels.unique()}
        if all(meant.values()) and len(set(meant.values())) == len(meant) == len(plexes):
            parsed.warn(
                "The sheet and the table name the plexes differently, so they were matched by their "
                f"numbers: {_pairs(meant)}. If that is wrong, use the table's names in the sheet."
            )
            return labels.map(meant)
    return None


def _numbers(name: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", name)))


def _pairs(meant: Mapping[str, str]) -> str:
    return listing((f"{label} → {plex}" for label, plex in meant.items()), 4)


def undo_label_swaps(rows: pd.DataFrame, parsed: Parsed) -> None:
    """Invert the log ratios of the samples whose labels the sheet declares swapped."""
    for column in rows:
        if fold(column) not in (*_SWAP_HEADERS, *_DIRECTION_HEADERS):
            continue
        labels = rows[column].map(as_label)
        swapped = labels.map(lambda label: _SWAPPED.fullmatch(label) is not None).astype(bool)
        if set(labels) == {"1", "-1"}:
            swapped = labels == "-1"
        unclear = labels[
            ~labels.map(lambda label: bool(_SWAPPED.fullmatch(label) or _STRAIGHT.fullmatch(label)))
        ]
        is_swap_column = fold(column) in _SWAP_HEADERS
        if parsed.kind != "ratios":
            if is_swap_column and swapped.any():
                parsed.warn(
                    f"The sheet's column {column!r} was not applied, as the values are not log ratios. Give "
                    "each channel its true group instead."
                )
        elif len(unclear) and is_swap_column:
            raise SampleError(
                f"The sheet's column {column!r} has {listing(unclear.unique())}. Write 'yes' for a sample "
                "whose labels were swapped, and 'no' for the others."
            )
        elif not len(unclear) and swapped.any():
            inverted = np.isin(parsed.samples, rows.loc[swapped, "sample"].to_numpy())
            parsed.values = np.where(inverted, -parsed.values, parsed.values)
            parsed.notes.append(
                f"Inverted the ratios of {counted(int(inverted.sum()), 'sample')} with swapped labels: "
                f"{listing(np.array(parsed.samples)[inverted])}."
            )
            return
