"""Saving a chart at a chosen size and resolution."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Any

import altair as alt

from proteonb._core.files import PathLike, atomic_path
from proteonb._core.messages import check_choice
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError
from proteonb.pl._chart import Chart, themed
from proteonb.pl._fitting import POINTS_PER_MM, Size, fitted, framed, in_millimetres, size_of
from proteonb.pl._labels import FONT_SIZE, placed_again
from proteonb.pl._parts import checked_length
from proteonb.pl._theme import HEIGHT, WIDTH
from proteonb.pl._vega import converted

_FORMATS = ("png", "svg", "pdf")
_CONCATENATIONS = ("concat", "hconcat", "vconcat")
_MOST_PIXELS = 2e8
_POINTS_PER_INCH = 72
_FONT_IN_PRINT = 7.0
_LETTER_WIDTH = 0.52 * FONT_SIZE
_LEGENDS: dict[str, dict[str, object]] = {
    "right": {"orient": "right"},
    "bottom": {
        "orient": "bottom",
        "columns": 2,
        "offset": 8,
        "layout": {"direction": "vertical", "margin": 4},
    },
    "none": {"disable": True},
}
_THIN = 60  # Strips and dendrograms keep their thickness.


def save(
    chart: Chart,
    path: PathLike,
    *,
    width: int | None = None,
    height: int | None = None,
    ppi: int = 300,
    title: str | None = None,
    size: Size | None = None,
    font_size: float | None = None,
    legend: str | None = None,
) -> Path:
    """Save a chart as PNG, SVG or PDF, with its labels placed again for the new size.

    Parameters
    ----------
    chart
        An Altair chart.
    path
        The file. Its suffix gives the format.
    width, height
        The size of the plot within its axes, in points of 1/72 inch. Of several panels, the size of each.
    ppi
        A PNG's pixels per inch.
    title
        A title in place of the chart's title and subtitle. An empty one removes them.
    size
        In place of `width` and `height`, the whole figure's size: ``"one column"`` (85 mm), ``"two columns"``
        (180 mm), a width in millimetres, or a width and a height.
    font_size
        The labels' size in points; titles, marks and lines follow. It is 7 with a `size`, and else 11.
    legend
        ``"right"``, ``"bottom"`` or ``"none"``; by default where the chart has it.

    Examples
    --------
    >>> import tempfile, proteonb as pn
    >>> chart = pn.pl.counts(pn.datasets.simulate(n_proteins=100).dataset)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     pn.pl.save(chart, f"{folder}/counts.svg", width=240, height=160, title="Depth").name
    'counts.svg'
    """
    kind = Path(path).suffix.lstrip(".").lower()
    picture = rendered(
        chart,
        kind,
        width=width,
        height=height,
        ppi=ppi,
        title=title,
        size=size,
        font_size=font_size,
        legend=legend,
    )
    with atomic_path(path) as draft:
        draft.write_bytes(picture)
    return Path(path)


def rendered(
    chart: Chart,
    kind: str,
    *,
    width: int | None = None,
    height: int | None = None,
    ppi: int = 300,
    title: str | None = None,
    size: Size | None = None,
    font_size: float | None = None,
    legend: str | None = None,
) -> bytes:
    """Give the contents of the file that `save` writes."""
    check_choice("chart format", kind, _FORMATS, DataError)
    if not isinstance(chart, alt.TopLevelMixin):
        raise DataError(f"Expected a chart, such as pn.pl.volcano(table), not {type(chart).__name__}.")
    ppi = Parameter(kind=float, minimum=18, maximum=2400, default=300).check(ppi, "ppi")
    asked = {"width": width, "height": height}
    plot = {name: checked_length(length, name) for name, length in asked.items() if length is not None}
    if plot and size is not None:
        raise DataError("Give either the whole figure's size, or the plot's width and height.")
    if legend is not None:
        check_choice("place of the legend", legend, _LEGENDS, DataError)
    font_size = Parameter(kind=float, minimum=4, maximum=40).check(font_size, "font_size")
    # The chart is laid out with the theme's font, and then scaled as a whole.
    scale = (font_size or (FONT_SIZE if size is None else _FONT_IN_PRINT)) / FONT_SIZE
    if size is None:
        _refuse_huge(kind, width or WIDTH * scale, height or HEIGHT * scale, ppi)
        spec = _spec(chart, {name: round(length / scale) for name, length in plot.items()}, title, legend)
        if scale == 1:
            return converted(spec, kind, **({"ppi": ppi} if kind == "png" else {}))
        svg = converted(spec, "svg").decode()
        return _from_svg(svg, size_of(svg), scale, kind, ppi)
    millimetres, units = in_millimetres(size), POINTS_PER_MM / scale
    across, down = millimetres[0] * units, millimetres[1] and millimetres[1] * units

    def draw(width: int, height: int) -> str:
        spec = _spec(chart, {"width": width, "height": height}, title, legend)
        return converted(_with_subtitle_within(spec, across), "svg").decode()

    svg = fitted(draw, across, down, HEIGHT / WIDTH)
    return _from_svg(svg, (across, down or size_of(svg)[1]), scale, kind, ppi)


def _refuse_huge(kind: str, width: float, height: float, ppi: float) -> None:
    if kind == "png" and width * height * (ppi / _POINTS_PER_INCH) ** 2 > _MOST_PIXELS:
        raise DataError("The picture would have over 200 million pixels. Lower its size or its resolution.")


def _spec(chart: Chart, plot: dict[str, int], title: str | None, legend: str | None) -> dict[str, Any]:
    chart = _resized(chart, plot)
    if title is not None:
        chart["title"] = title or alt.Undefined
    spec = themed(chart).to_dict(validate=False)
    if legend:
        config = spec.setdefault("config", {})
        config["legend"] = {**config.get("legend", {}), **_LEGENDS[legend]}
    return spec


def _with_subtitle_within(spec: dict[str, Any], width: float) -> dict[str, Any]:
    title = spec.get("title")
    if isinstance(title, dict) and isinstance(title.get("subtitle"), list):
        words, n_letters = " ".join(title["subtitle"]), int(width / _LETTER_WIDTH)
        title["subtitle"] = textwrap.wrap(words, n_letters, break_on_hyphens=False)
    return spec


def _from_svg(svg: str, frame: tuple[float, float], scale: float, kind: str, ppi: float) -> bytes:
    import vl_convert

    if kind == "svg":
        return framed(svg, frame, scale / POINTS_PER_MM, "mm").encode()
    _refuse_huge(kind, frame[0] * scale, frame[1] * scale, ppi)
    page = framed(svg, frame, scale)
    return vl_convert.svg_to_png(page, ppi=ppi) if kind == "png" else vl_convert.svg_to_pdf(page)


def _resized(chart: Chart, size: dict[str, int]) -> Chart:
    """Copy a chart, with each of its plots at a new size."""
    chart = chart.copy(deep=False)
    for key in _CONCATENATIONS:
        if isinstance(chart._get(key), list):
            chart[key] = [_resized(part, size) for part in chart[key]]
            return chart
    if isinstance(chart, alt.FacetChart):
        chart["spec"] = _resized(chart["spec"], size)
        return chart
    for name, length in size.items():
        if not (isinstance(old := chart._get(name), int | float) and old < _THIN):
            chart[name] = length
    lengths = chart._get("width"), chart._get("height")
    if size and all(isinstance(length, int | float) for length in lengths):
        chart["data"] = placed_again(chart._get("data"), lengths)
    return chart
