"""The MS1 scans that belong to each identification of a labelled pair."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from proteonb.numerics import Array, Codes
from proteonb.xic import Run
from proteonb.xic._extraction import ElutionPeaks, search

# Scans below this share of the apex add little signal, and have often lost the weaker partner.
_MIN_SHARE_OF_APEX = 0.1


def ranges_end_to_end(first: Codes, last: Codes) -> tuple[Codes, Codes]:
    """List every number of some inclusive ranges, and the range that each belongs to."""
    lengths = last - first + 1
    owner = np.repeat(np.arange(len(first)), lengths)
    return np.arange(len(owner)) + (first - (np.cumsum(lengths) - lengths))[owner], owner


def nearest_scans(run: Run, times: Array) -> Codes:
    """Number the scan that is nearest to each time."""
    return np.searchsorted((run.times[1:] + run.times[:-1]) / 2, times)


def elution_peaks(
    run: Run, mz: Array, charge: Array, patterns: Array, times: Array, settings: Mapping[str, float]
) -> tuple[Codes, Codes]:
    """Give the first and last scan of the elution peak at each identification; −1 where there is none.

    `mz` is partners × identifications. Both partners are traced as in `xic`. The bounds are those of the one
    that is stronger, and nearer its apex, at the time of the identification.
    """
    rows, at = np.arange(len(times)), nearest_scans(run, times)
    first, last, strongest = np.full(len(rows), -1), np.full(len(rows), -1), np.zeros(len(rows))
    for partner_mz in mz:
        peaks = search(run, rows, partner_mz, charge, patterns, times, settings)
        found, own_first, own_last, score = _tops(peaks, at)
        wins = score > strongest[found]
        first[found[wins]], last[found[wins]] = own_first[wins], own_last[wins]
        strongest[found[wins]] = score[wins]
    return first, last


def _tops(peaks: ElutionPeaks, at: Codes) -> tuple[Codes, Codes, Codes, Array]:
    """Give the rows that have a peak, its first and last strong scan, and a score of it at scan `at`."""
    found = np.flatnonzero(~np.isnan(peaks.areas))
    trace_start, left, apex, right, _ = peaks.marks[found].T
    origin = peaks.offsets[found] - trace_start  # Adding a scan's number gives its place in `traces`.
    scans, owner = ranges_end_to_end(left, right)
    is_strong = peaks.traces[origin[owner] + scans] >= _MIN_SHARE_OF_APEX * peaks.traces[origin + apex][owner]
    first, last = apex.copy(), apex.copy()
    np.minimum.at(first, owner[is_strong], scans[is_strong])
    np.maximum.at(last, owner[is_strong], scans[is_strong])
    height = peaks.traces[origin + np.clip(at[found], left, right)].astype(float)
    # On the flank of another molecule's peak the height can be great, but it is a small share of the apex.
    return found, first, last, height * (height / peaks.traces[origin + apex]) ** 3


def share_out(pair: Codes, at: Codes, first: Codes, last: Codes) -> tuple[Codes, Codes]:
    """Give each scan of a pair to its nearest identification, so that no signal counts twice.

    `at` is each identification's scan. One that is left without scans gets a last scan before its first.
    """
    at = np.clip(at, first, last)
    order = np.lexsort((at, pair))
    # Of the identifications of one pair at one scan, only the first gets scans.
    distinct = order[(np.diff(pair[order], prepend=-1) != 0) | (np.diff(at[order], prepend=-1) != 0)]
    own_first, own_last = first.copy(), first - 1
    own_last[distinct] = last[distinct]
    same_pair = pair[distinct[1:]] == pair[distinct[:-1]]
    earlier, later = distinct[:-1][same_pair], distinct[1:][same_pair]
    midway = (at[earlier] + at[later]) // 2
    own_last[earlier] = np.minimum(last[earlier], midway)
    own_first[later] = np.maximum(first[later], midway + 1)
    return own_first, own_last
