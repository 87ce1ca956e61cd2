"""Fitting a whole figure, with its axes, legend and title, to a size on paper."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from proteonb._core.messages import check_choice
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError

POINTS_PER_MM = 72 / 25.4
COLUMN_WIDTHS = {"one column": 85.0, "two columns": 180.0}
Size = str | float | Sequence[float | None]
_SHORTEST_PLOT, _TRIES, _SLACK = 40, 6, 3
_SIZES = re.compile(
    r'width="([\d.]+)" height="([\d.]+)" viewBox="[^"]*">(<rect width="[\d.]+" height="[\d.]+")?'
)


def in_millimetres(size: Size) -> tuple[float, float | None]:
    """Read a preset, a width, or a width and a height."""
    if isinstance(size, str):
        check_choice("size", size, COLUMN_WIDTHS, DataError)
        return COLUMN_WIDTHS[size], None
    sides = list(size) if isinstance(size, Sequence) else [size, None]
    if len(sides) != 2 or sides[0] is None:
        raise DataError(f"size is a width, or a width and a height, in millimetres; not {size!r}.")
    side = Parameter(kind=float, minimum=25, maximum=1000)
    return side.check(sides[0], "The width"), side.check(sides[1], "The height")


def size_of(svg: str) -> tuple[float, float]:
    """Give the width and height of an SVG that Vega drew."""
    found = _SIZES.search(svg)
    assert found, "Vega states the size of every SVG."
    return float(found[1]), float(found[2])


def framed(svg: str, frame: tuple[float, float], scale: float, unit: str = "") -> str:
    """Put a drawing on a page of `frame` of its own units, each of which measures `scale` of `unit`."""
    width, height = frame

    def attributes(found: re.Match[str]) -> str:
        page = f'width="{width * scale:.6g}{unit}" height="{height * scale:.6g}{unit}"'
        background = f'<rect width="{width:.6g}" height="{height:.6g}"' if found[3] else ""
        return f'{page} viewBox="0 0 {width:.6g} {height:.6g}">{background}'

    return _SIZES.sub(attributes, svg, count=1)


def fitted(draw: Callable[[int, int], str], width: float, height: float | None, aspect: float) -> str:
    """Find the plots' size at which the whole drawing fills a frame. Without a height, they keep `aspect`."""
    goal = np.array([width, height or np.nan])
    plot, n_plots, best = np.maximum(np.array([width, height or 0]) / 2, _SHORTEST_PLOT), np.ones(2), None
    last = None
    for _ in range(_TRIES):
        plot = np.maximum(np.floor(plot if height else [plot[0], plot[0] * aspect]), _SHORTEST_PLOT)
        svg = draw(*map(int, plot))
        room = np.nan_to_num(goal - (drawn := np.array(size_of(svg))))
        if (room >= 0).all():
            best = svg
            if (room <= _SLACK * n_plots).all():
                break
        if last is not None:  # Panels side by side each take what one plot is given.
            moved = plot != last[0]
            n_plots[moved] = np.maximum(np.round((drawn - last[1])[moved] / (plot - last[0])[moved]), 1)
        last, plot = (plot, drawn), plot + (room - 1) / n_plots
    if best is None:
        raise DataError(
            "The figure's titles, labels and legend do not fit this size. Choose a smaller font, another "
            "place for the legend, or a larger size."
        )
    return best
