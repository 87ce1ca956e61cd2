"""Altair charts that carry the theme and draw offline at any row count.

JupyterLab ships Vega-Lite 5.6 and ignores Altair's own MIME type, so charts keep to that version's features.
Users' names go into data values, titles and scale domains, never into field names or expressions.
"""

from __future__ import annotations

import base64
import functools
import inspect
import os
import textwrap
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, ParamSpec, Protocol, cast

import altair as alt
import pandas as pd

from proteonb._core.files import atomic_path
from proteonb._core.messages import check_choice
from proteonb.errors import DataError, WriteError
from proteonb.pl._theme import CONFIG
from proteonb.pl._vega import converted, is_address_space_limited, standalone_page

MIME_TYPE = "application/vnd.vegalite.v5+json"
_FORMATS = ("png", "svg", "pdf", "html", "json")
_SUBTITLE_WIDTH = 70
_PNG = "image/png"
_MAX_PICTURED_ROWS = 20_000  # Drawing takes about a second for 10,000.

_Arguments = ParamSpec("_Arguments")
Chart = Any  # A top-level Altair chart: single, layered, concatenated or faceted.
ChartData = pd.DataFrame | alt.NamedData  # The rows, or the name under which a widget sends them.


class _Themed:
    """Mixed into each kind of top-level chart, and kept when charts are combined."""

    def to_dict(self, *args: object, **kwargs: Any) -> dict[str, Any]:
        if not (kwargs.get("context") or {}).get("top_level", True):
            return super().to_dict(*args, **kwargs)  # type: ignore[misc]
        with alt.data_transformers.enable("default", max_rows=None):
            spec = super().to_dict(*args, **kwargs)  # type: ignore[misc]
        if kwargs.get("format", "vega-lite") == "vega-lite":
            # Added last, because Altair refuses to combine charts that have a config.
            spec["config"] = _merged(CONFIG, spec.get("config", {}))
            if "datasets" in spec:
                spec["datasets"] = {name: _with_nulls(rows) for name, rows in spec["datasets"].items()}
        return spec

    def _repr_mimebundle_(
        self, include: Collection[str] | None = None, exclude: Collection[str] | None = None
    ) -> Mapping[str, object]:
        spec = self.to_dict(validate=False)
        spec["$schema"] = "https://vega.github.io/schema/vega-lite/v5.json"  # An identifier; never fetched.
        shown = {MIME_TYPE: spec, "text/plain": "<proteonb chart: open the notebook in JupyterLab to see it>"}
        is_wanted = _PNG in (include or [_PNG]) and _PNG not in (exclude or ())
        if is_wanted and (picture := _picture(spec)):
            shown[_PNG] = picture
        return shown

    def save(self, fp: str | Path | IO, format: str | None = None, **kwargs: object) -> None:
        """Save as PNG, SVG, PDF, JSON or an HTML page that works offline; to a path, atomically."""
        kind = format or (Path(fp).suffix.lstrip(".").lower() if isinstance(fp, str | Path) else None)
        check_choice("chart format", kind, _FORMATS, DataError)
        if kind == "png":
            kwargs.setdefault("scale_factor", 2)
        if not isinstance(fp, str | Path):
            return self._save(fp, kind, kwargs)
        with atomic_path(fp) as draft:
            return self._save(draft, kind, kwargs)

    def _save(self, target: Path | IO, kind: str | None, options: Mapping[str, object]) -> None:
        if kind in ("png", "svg", "pdf") and is_address_space_limited():
            converted(self.to_dict(), kind)  # Raises where Altair's own drawing would end the process.
        if kind != "html":
            super().save(target, format=kind, **options)  # type: ignore[misc]
            return
        page = standalone_page(self.to_dict())
        target.write_text(page, encoding="utf-8") if isinstance(target, Path) else target.write(page)

    def __add__(self, other: Chart) -> Chart:
        return themed(super().__add__(other))  # type: ignore[misc]

    def __or__(self, other: Chart) -> Chart:
        return _apart(alt.hconcat(cast(Chart, self), other))

    def __and__(self, other: Chart) -> Chart:
        return _apart(alt.vconcat(cast(Chart, self), other))

    def facet(self, *args: object, **kwargs: object) -> Chart:
        return themed(super().facet(*args, **kwargs))  # type: ignore[misc]


_KINDS = (alt.Chart, alt.LayerChart, alt.HConcatChart, alt.VConcatChart, alt.ConcatChart, alt.FacetChart)
_THEMED = {kind: type(f"Themed{kind.__name__}", (_Themed, kind), {"__module__": __name__}) for kind in _KINDS}
globals().update({kind.__name__: kind for kind in _THEMED.values()})  # So that charts can be pickled.


def _picture(spec: dict[str, Any]) -> str | None:
    """Draw a small PNG, in base64, for where Vega-Lite is not drawn: exported notebooks and GitHub.

    JupyterLab prefers the Vega-Lite output to a picture. It would prefer HTML to both, so none is offered.
    """
    n_rows = sum(map(len, spec.get("datasets", {}).values()))
    if os.environ.get("PROTEONB_CHART_IMAGES") == "0" or n_rows > _MAX_PICTURED_ROWS:
        return None
    try:
        return base64.b64encode(converted(spec, "png")).decode()
    except (ValueError, WriteError):  # JupyterLab may still draw the chart, or else shows what is wrong.
        return None


def _apart(chart: Chart) -> Chart:
    """Let unrelated charts keep their own colours and legends, which Vega-Lite would merge."""
    return themed(chart.resolve_scale(**dict.fromkeys(("color", "fill", "stroke", "shape"), "independent")))


def _with_nulls(rows: object) -> object:
    """With pandas 3, Altair leaves missing text as NaN, which is not JSON."""
    if not isinstance(rows, list):
        return rows
    return [
        {key: None if value != value else value for key, value in row.items()}
        if isinstance(row, dict)
        else row
        for row in rows
    ]


def _merged(base: Mapping[str, Any], changes: Mapping[str, object]) -> dict[str, object]:
    merged = {key: dict(value) if isinstance(value, dict) else value for key, value in base.items()}
    for key, value in changes.items():
        merged[key] = {**merged.get(key, {}), **value} if isinstance(value, dict) else value
    return merged


def themed(chart: Chart, title: str | None = None, subtitle: str | None = None) -> Chart:
    """Finish a chart. Every public chart function returns through this."""
    chart = chart.copy(deep=False)
    if title:
        lines = textwrap.wrap(subtitle or "", _SUBTITLE_WIDTH, break_on_hyphens=False)
        chart["title"] = alt.TitleParams(title, subtitle=lines or alt.Undefined)
    object.__setattr__(chart, "__class__", _THEMED.get(type(chart), type(chart)))
    return chart


def panels(
    charts: Sequence[Chart], title: str | None = None, subtitle: str | None = None, columns: int = 2
) -> Chart:
    """Set charts side by side, wrapping after `columns`."""
    return themed(alt.concat(*charts, columns=columns, spacing=28), title, subtitle)


@dataclass(frozen=True)
class Figure:
    """A chart's data apart from its drawing, so that a widget can swap the one and keep the other.

    ``draw(data, **options)`` gives the chart; `options` are plain values. For the options named in `live`,
    `draw` also takes a Vega expression, so that a widget can change them without drawing anew.
    """

    draw: Callable[..., Chart]
    data: pd.DataFrame
    title: str
    subtitle: str = ""
    options: Mapping[str, object] = field(default_factory=dict)
    live: tuple[str, ...] = ()

    def chart(self) -> Chart:
        """Draw the data."""
        return themed(self.panel(), self.title, self.subtitle)

    def panel(self) -> Chart:
        """Draw the data without the titles, as one of several panels."""
        return self.draw(self.data, **self.options)


class ChartFunction(Protocol[_Arguments]):
    def __call__(self, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Chart: ...
    def figure(self, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Figure: ...


def charted(prepare: Callable[_Arguments, Figure]) -> ChartFunction[_Arguments]:
    """Make a function that prepares a Figure return its chart. Widgets get the Figure from ``.figure``."""
    draw = functools.wraps(prepare)(lambda *args, **kwargs: prepare(*args, **kwargs).chart())
    vars(draw).update(
        figure=prepare, __signature__=inspect.signature(prepare).replace(return_annotation="Chart")
    )
    return cast(ChartFunction[_Arguments], draw)
