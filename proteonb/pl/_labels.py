"""Naming the points of a scatter so that no two labels overlap."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from functools import cache

import altair as alt
import numpy as np
import pandas as pd

from proteonb.numerics import Array, Codes, Mask
from proteonb.pl._chart import Chart
from proteonb.pl._theme import GUIDE

Extent = tuple[float, float, float, float]  # The axes' left, right, bottom and top, in the data's units.
FONT_SIZE = 11
_HALF_HEIGHT = 6.5
_GAPS = (5, 12, 22, 36)  # From a point to its label's edge, in pixels.
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False) + np.pi / 2
_ALONG_LINE = np.linspace(0.1, 1, 8)
_EXTENT = "proteonb_label_extent"


def _letter_width(letter: str) -> float:
    """Give an upper estimate for Helvetica, in units of the font size."""
    if letter in "mwMW…@%" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    if letter in "fijlrtI .,:;-|/":
        return 0.34
    return 0.74 if letter.isupper() else 0.57


def with_labels(
    data: pd.DataFrame,
    chosen: Sequence[int],
    optional: Sequence[int],
    extent: Extent,
    size: tuple[float, float],
) -> pd.DataFrame:
    """Place labels for the rows of a frame with ``x``, ``y`` and ``name``, on a plot of `size` pixels.

    A `chosen` row's label goes as far away as it must, and an `optional` row's is dropped if there is no room
    nearby. The frame gains ``labelled``, the label's centre, and the end of the line that leads to it.
    """
    origin = np.array([extent[0], extent[2]])
    pixels_per_unit = np.array(size) / (np.array([extent[1], extent[3]]) - origin)
    points = (data[["x", "y"]].to_numpy(dtype=float) - origin) * pixels_per_unit
    rows = list(dict.fromkeys([*chosen, *optional]))
    places = np.full((len(data), 4), np.nan)
    taken = np.empty((0, 4))  # Each placed label's centre, half width and half height.
    drawn_lines = np.empty((0, 2))  # Points along the lines that lead to the placed labels.
    occupied = _summed_area(points, size)
    for row in rows:
        half = np.array([FONT_SIZE * sum(map(_letter_width, data["name"].iat[row])) / 2 + 1.5, _HALF_HEIGHT])
        obstacles = np.vstack([taken, np.column_stack([points[rows], np.full((len(rows), 2), 3.0)])])
        centres = _on_rings(points[row], half)
        free = _free(centres, half, obstacles, size)
        if row in chosen and not free.size:
            centres = np.mgrid[: size[0] : 4, : size[1] : 4].reshape(2, -1).T
            free = _free(centres, half, obstacles, size)
        if not free.size:
            continue
        covered = _points_under(occupied, centres[free], half + 2)
        line_ends = np.clip(points[row], centres - half, centres + half)
        distances = np.hypot(*(line_ends - points[row]).T)
        lines = points[row] + _ALONG_LINE[:, None] * (line_ends[:, None] - points[row])
        crossings = _n_crossings(lines[free], taken) + _is_crossed(drawn_lines, centres[free], half)
        best = free[np.argmin(distances[free] + 18 * np.sqrt(covered) + 60 * crossings)]
        taken = np.vstack([taken, [*centres[best], *half]])
        drawn_lines, line_end = np.vstack([drawn_lines, lines[best]]), line_ends[best]
        places[row] = (np.array([centres[best], line_end]) / pixels_per_unit + origin).ravel()
    columns = dict(zip(("label_x", "label_y", "line_x", "line_y"), places.T, strict=True))
    labelled = data.assign(labelled=~np.isnan(places[:, 0]), **columns)
    labelled.attrs = {_EXTENT: extent}
    return labelled


def _on_rings(point: Array, half: Array) -> Array:
    """Give the centres of labels on rings around a point."""
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    to_edge = directions / np.abs(directions).max(axis=1, keepdims=True) * half
    return np.vstack([point + to_edge + gap * directions for gap in _GAPS])


def _free(centres: Array, half: Array, obstacles: Array, size: tuple[float, float]) -> Codes:
    """Find the candidate labels that lie within the plot and touch no obstacle."""
    inside = np.all((centres >= half) & (centres <= np.array(size) - half), axis=1)
    apart = np.abs(centres[:, None] - obstacles[:, :2]) >= half + obstacles[:, 2:]
    return np.flatnonzero(inside & np.all(np.any(apart, axis=2), axis=1))


def _n_crossings(lines: Array, boxes: Array) -> Array:
    """Count the labels that each line, given as points along it, passes through."""
    within = np.all(np.abs(lines[:, :, None] - boxes[:, :2]) < boxes[:, 2:], axis=3)
    return np.sum(np.any(within, axis=1), axis=1)


def _is_crossed(line_points: Array, centres: Array, half: Array) -> Mask:
    """Tell for each candidate label whether a line passes through it."""
    return np.any(np.all(np.abs(centres[:, None] - line_points) < half, axis=2), axis=1)


def _summed_area(points: Array, size: tuple[float, float]) -> Array:
    """Count the points below and left of each pixel, so that any rectangle's count takes four look-ups."""
    counts = np.histogram2d(points[:, 0], points[:, 1], bins=[np.arange(int(side) + 2) for side in size])[0]
    return np.pad(counts.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))


def _points_under(summed: Array, centres: Array, half: Array) -> Array:
    last = np.array(summed.shape) - 1
    left, bottom = np.clip(centres - half, 0, last).astype(int).T
    right, top = np.clip(centres + half + 1, 0, last).astype(int).T
    return summed[right, top] - summed[left, top] - summed[right, bottom] + summed[left, bottom]


def placed_again(data: pd.DataFrame, size: tuple[float, float]) -> pd.DataFrame:
    """Fit a chart's labels to another size. Data without labels are returned as they are."""
    if _EXTENT not in data.attrs:
        return data
    return with_labels(data, list(np.flatnonzero(data["labelled"])), [], data.attrs[_EXTENT], size)


@cache  # Altair takes longer to build these than a widget may take to repaint.
def label_layers() -> tuple[Chart, Chart]:
    """Draw what `with_labels` placed, over a layer that titles the axes."""
    labelled = alt.Chart().transform_filter("datum.labelled")
    lines = labelled.mark_rule(color=GUIDE, strokeWidth=0.7).encode(
        x="x:Q", y="y:Q", x2="line_x:Q", y2="line_y:Q"
    )
    names = labelled.mark_text(fontSize=FONT_SIZE).encode(x="label_x:Q", y="label_y:Q", text="name:N")
    return lines, names
