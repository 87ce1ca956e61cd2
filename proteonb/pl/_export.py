"""Saving a chart at a chosen size and resolution."""

from __future__ import annotations

from pathlib import Path

import altair as alt

from proteonb._core.files import PathLike, atomic_path
from proteonb._core.messages import check_choice
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError
from proteonb.pl._chart import Chart, themed
from proteonb.pl._labels import placed_again
from proteonb.pl._parts import checked_length
from proteonb.pl._theme import HEIGHT, WIDTH
from proteonb.pl._vega import converted

_FORMATS = ("png", "svg", "pdf")
_CONCATENATIONS = ("concat", "hconcat", "vconcat")
_MOST_PIXELS = 2e8
_POINTS_PER_INCH = 72
_THIN = 60  # Strips and dendrograms keep their thickness.


def save(
    chart: Chart,
    path: PathLike,
    *,
    width: int | None = None,
    height: int | None = None,
    ppi: int = 300,
    title: str | None = None,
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

    Examples
    --------
    >>> import tempfile, proteonb as pn
    >>> chart = pn.pl.counts(pn.datasets.simulate(n_proteins=100).dataset)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     pn.pl.save(chart, f"{folder}/counts.svg", width=240, height=160, title="Depth").name
    'counts.svg'
    """
    kind = Path(path).suffix.lstrip(".").lower()
    picture = rendered(chart, kind, width=width, height=height, ppi=ppi, title=title)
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
) -> bytes:
    """Give the contents of the file that `save` writes."""
    check_choice("chart format", kind, _FORMATS, DataError)
    if not isinstance(chart, alt.TopLevelMixin):
        raise DataError(f"Expected a chart, such as pn.pl.volcano(table), not {type(chart).__name__}.")
    ppi = Parameter(kind=float, minimum=18, maximum=2400, default=300).check(ppi, "ppi")
    asked = {"width": width, "height": height}
    size = {name: checked_length(length, name) for name, length in asked.items() if length is not None}
    if kind == "png" and (width or WIDTH) * (height or HEIGHT) * (ppi / _POINTS_PER_INCH) ** 2 > _MOST_PIXELS:
        raise DataError("The picture would have over 200 million pixels. Lower its size or its resolution.")
    chart = _resized(chart, size)
    if title is not None:
        chart["title"] = title or alt.Undefined
    spec = themed(chart).to_dict(validate=False)
    return converted(spec, kind, **({"ppi": ppi} if kind == "png" else {}))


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
