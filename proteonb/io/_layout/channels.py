"""Labelled samples: their plex and channel, and the channels that hold no sample."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from proteonb._core.messages import listing
from proteonb._core.sheet import as_label
from proteonb.errors import Message
from proteonb.io._layout.format import Parsed
from proteonb.io._layout.headers import REPORTER_CHANNEL
from proteonb.io._text import limits
from proteonb.numerics import Array

_IN_NAME = re.compile(rf"(.*?)(?:TMT(?:pro)?|iTRAQ|\bX|(?<![^\W_]))({REPORTER_CHANNEL})(?![^\W_])(.*)", re.I)
_ISOBARIC = re.compile(rf"(?i)(TMT(pro)?|iTRAQ|X)?{REPORTER_CHANNEL}|channel\W?\d+")
# An empty channel holds only noise and its neighbours' isotopes, a few percent of a filled one.
_EMPTY_BELOW = 0.1
_TELLING_ROWS = 20


def describe_channels(parsed: Parsed, pattern: str | None) -> None:
    """Put the plex and channel that the samples' names hold into the design.

    `pattern` is the layout's, with the groups ``channel`` and ``plex``. Otherwise reporter masses are sought.
    """
    if "channel" not in parsed.design:
        found = [re.fullmatch(pattern, name) for name in parsed.samples] if pattern else [None]
        if all(found):
            channels = [match["channel"] for match in found if match]
            plexes = [match["plex"] or "" for match in found if match]
        else:
            channels, plexes = _by_reporter_mass(parsed.samples, parsed.kind == "reporters")
        # A plex has several channels. Only reporters are numbered: other quantities' numbers are plexes.
        numbered = all(channel.isdecimal() and len(channel) < 3 for channel in channels)
        if channels and min(Counter(plexes).values()) > 1 and (parsed.kind == "reporters" or not numbered):
            parsed.design |= {"plex": plexes, "channel": channels} if all(plexes) else {"channel": channels}
    if not parsed.kind and are_reporters(parsed.design.get("channel", [])):
        parsed.kind = "reporters"


def are_reporters(channels: Sequence[object]) -> bool:
    """Tell the channels of an isobaric label from those of SILAC and the like."""
    return bool(len(channels)) and all(_ISOBARIC.fullmatch(as_label(channel)) for channel in channels)


def _by_reporter_mass(names: Sequence[str], expected: bool) -> tuple[list[str], list[str]]:
    found = [match for name in names if (match := _IN_NAME.fullmatch(name))]
    channels = [match[2] for match in found]
    # Bare numbers such as 114 and 115 may as well be mice.
    telling = expected or any(re.search("(?i)TMT|iTRAQ", name) for name in names)
    telling |= {"N", "C"} <= {channel[-1].upper() for channel in channels}
    if len(found) < len(names) or not telling:
        return [], []
    plexes = [" ".join(filter(None, (match[1].strip(" _.:-"), match[3].strip(" _.:-")))) for match in found]
    if len(set(channels)) == len(channels):
        return channels, [""] * len(channels)
    return channels, plexes


def separate_experiments(parsed: Parsed) -> None:
    """Give each plex's channels their own columns, since a channel holds another sample in every plex."""
    features = parsed.features
    if "experiment" not in features:
        if parsed.kind == "reporters" and "run" in features and (n_runs := features["run"].nunique()) > 1:
            parsed.warn(
                f"The file does not say which plex each of its {n_runs} runs belongs to, so they were summed "
                "as fractions of one. Otherwise pass a sample sheet with 'file', 'plex' and 'channel'."
            )
        return
    codes, plexes = pd.factorize(features["experiment"])
    if "run" in features:
        parsed.plex_of_run = dict(zip(features["run"], features["experiment"], strict=True))
    measured = pd.DataFrame(parsed.values > 0).groupby(codes).any().to_numpy()  # Plexes × channels.
    if len(plexes) == 1 or measured.sum(axis=0).max() < 2:
        if len(parsed.samples) > 1 and all(plexes):
            parsed.design["plex"] = list(plexes[measured.argmax(axis=0)])
        return
    limits.CELLS.check(parsed.values.size * len(plexes), "The table of all experiments")
    channels = parsed.design.get("channel")
    # Columns that bear the samples' own names belong to some plexes only. Reporter channels are in all.
    pairs = np.argwhere(measured | bool(channels and parsed.kind == "reporters"))
    parsed.values = np.column_stack([np.where(codes == p, parsed.values[:, c], np.nan) for p, c in pairs])
    parsed.samples = [f"{plexes[p]} {parsed.samples[c]}" for p, c in pairs]
    parsed.aliases, parsed.cells, parsed.design = {}, {}, {"plex": [plexes[p] for p, _ in pairs]}
    if channels:
        parsed.design["channel"] = [channels[c] for _, c in pairs]
    parsed.notes.append(f"Kept the channels of {len(plexes)} experiments apart.")


def empty_channels(intensities: Array, plexes: Sequence[object]) -> list[int]:
    """Find the columns of linear reporter intensities that are far weaker than the rest of their plex."""
    codes = pd.factorize(np.array(plexes, dtype=object))[0]
    empty: list[int] = []
    for plex in np.unique(codes):
        columns = np.flatnonzero(codes == plex)
        signal = np.nan_to_num(intensities[:, columns], posinf=0).clip(min=0)
        signal = signal[signal.any(axis=1)]
        is_empty = ~signal.any(axis=0)
        if len(signal) >= _TELLING_ROWS:
            shares = np.median(signal / signal.sum(axis=1, keepdims=True), axis=0)
            # The strongest channel may be a carrier, so the second sets the standard.
            is_empty |= shares < _EMPTY_BELOW * np.sort(shares)[-2 if len(columns) > 2 else -1]
        empty += list(columns[is_empty])
    return sorted(empty)


def describe_empty(names: Sequence[str]) -> str:
    """Word the caution about empty channels."""
    found = Message(
        f"The channels {listing(names, 12)} look empty: they typically hold less than a tenth of the signal "
        "of the others in their plex. They were kept,",
        "and are listed in ds.info['empty_channels'].",
    )
    return Message.joined([found, "If they hold no sample, leave them out of the sample sheet."])
