"""The one theme: colours that colour-blind readers can tell apart, on light and dark pages."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import altair as alt

# Okabe and Ito's palette, then Tol's muted one.
BLUE, ORANGE, GREEN, PINK, SKY, RED = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
PALETTE = (
    *(BLUE, ORANGE, GREEN, PINK, SKY, RED, "#C9B800", "#777777"),
    *("#6655BB", "#44AA99", "#999933", "#882255", "#117733", "#AA4499", "#DDCC77", "#CC6677"),
)
MUTED = "#A9B0B8"  # Marks that are only context.
GUIDE = "#7A828C"  # Reference lines and labels on the plot.
# Calls have a middling lightness, and the other points are translucent, so that calls lead on any page.
HIGHER, LOWER, CHANGED, UNCHANGED = "#E8542B", "#2688DB", "#B455D4", "#8B939C"
WIDTH, HEIGHT = 340, 270

_TEXT, _LINES = "#30363D", "#C5CAD0"
_LABELS = {"labelColor": _TEXT, "titleColor": _TEXT, "labelFontSize": 11, "titleFontSize": 12}
CONFIG: dict[str, object] = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "background": "white",
    "view": {"stroke": None, "continuousWidth": WIDTH, "continuousHeight": HEIGHT},
    # Vega-Lite builds a mark's ARIA text as an expression, which a name with a backslash would break.
    "mark": {"aria": False, "color": BLUE},
    "text": {"color": _TEXT},
    "axis": {**_LABELS, "titleFontWeight": 400, "domainColor": _LINES, "tickColor": _LINES},
    "axisQuantitative": {"gridColor": "#EDEFF2", "tickCount": 6},
    "legend": {**_LABELS, "titleFontWeight": 400, "labelLimit": 200, "symbolOpacity": 1},
    "header": {**_LABELS, "labelFontSize": 12},
    "title": {"anchor": "start", "fontSize": 14, "color": _TEXT, "subtitleColor": "#59636E", "offset": 8},
    "range": {"category": list(PALETTE)},
}


def colours_of(names: Sequence[str], start: int = 0) -> dict[str, str]:
    """Give each name its colour by position."""
    return {name: PALETTE[place % len(PALETTE)] for place, name in enumerate(names, start)}


def categories(names: Sequence[str] | Mapping[str, str]) -> alt.Scale:
    """Make a colour scale, of names or of names with their colours."""
    colours = names if isinstance(names, Mapping) else colours_of(names)
    return alt.Scale(domain=list(colours), range=list(colours.values()))
