"""The one theme: colours that colour-blind readers can tell apart, on light and dark pages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import altair as alt

# Okabe and Ito's palette, then Tol's muted one.
BLUE, ORANGE, GREEN, PINK, SKY, RED = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
PALETTE = (
    *(BLUE, ORANGE, GREEN, PINK, SKY, RED, "#C9B800", "#777777"),
    *("#6655BB", "#44AA99", "#999933", "#882255", "#117733", "#AA4499", "#DDCC77", "#CC6677"),
)
MUTED = "#A9B0B8"  # Marks that are only context.
GUIDE = "#7A828C"  # Reference lines and labels on the plot.
WIDTH, HEIGHT = 340, 270

_TEXT, _LINES = "#30363D", "#C5CAD0"
_LABELS = {"labelColor": _TEXT, "titleColor": _TEXT, "labelFontSize": 11, "titleFontSize": 12}
CONFIG: dict[str, Any] = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "background": "white",
    "view": {"stroke": None, "continuousWidth": WIDTH, "continuousHeight": HEIGHT},
    # Vega-Lite builds a mark's ARIA text as an expression, which a name with a backslash would break.
    "mark": {"aria": False, "color": BLUE},
    "axis": {**_LABELS, "titleFontWeight": 400, "domainColor": _LINES, "tickColor": _LINES},
    "axisQuantitative": {"gridColor": "#EDEFF2", "tickCount": 6},
    "legend": {**_LABELS, "titleFontWeight": 400, "labelLimit": 200, "symbolOpacity": 1},
    "header": {**_LABELS, "labelFontSize": 12},
    "title": {"anchor": "start", "fontSize": 14, "color": _TEXT, "subtitleColor": "#59636E", "offset": 8},
    "range": {"category": list(PALETTE)},
}


def categories(names: Sequence[str]) -> alt.Scale:
    """Give each name its colour by position, so that a group has one colour in every chart."""
    return alt.Scale(domain=list(names), range=[PALETTE[n % len(PALETTE)] for n in range(len(names))])
