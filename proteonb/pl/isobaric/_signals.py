"""Charts of the spectra in one pair of channels."""

from __future__ import annotations

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core import psms as tables
from proteonb.dataset import Dataset
from proteonb.isobaric import METHODS, Criteria
from proteonb.isobaric._adjustments import fit_line, peak_factor
from proteonb.isobaric._normalize import Method, Plex, method_number
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, panels
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, MUTED, ORANGE, RED, WIDTH

_LINES = {"equal signals": GUIDE, "linear trend": ORANGE, "log trend": BLUE}
_POINTS, _BINS = 2000, 80


def stage(method: int) -> str:
    """Name a method in a subtitle."""
    return f"After method {method}, {METHODS[method]}." if method else "Before normalization."


def pair_plex(
    psms: Dataset, pair: Sequence[str] | None, criteria: Criteria | None
) -> tuple[Plex, tuple[str, str]]:
    """Qualify the spectra in one pair of channels."""
    tables.check_psms(psms)
    names = tables.channel_pair(psms, pair)
    return Plex(psms, names, criteria, "sum"), names


def _signals(plex: Plex, pair: tuple[str, str], method: int) -> np.ndarray:
    fitted = plex.pair(method, pair)
    return np.array([fitted.treated, fitted.control])[:, ~np.isnan(fitted.treated + fitted.control)]


def _draw_trend(data: ChartData, pair: tuple[str, str], scale: str) -> Chart:
    axis = alt.Axis(format="~s" if scale == "linear" else "~g")
    extent = alt.Scale(zero=False, nice=False, padding=6)
    x = alt.X("x:Q", title=f"Intensity in {pair[1]} ({scale})", scale=extent, axis=axis)
    y = alt.Y("y:Q", title=f"Intensity in {pair[0]} ({scale})", scale=extent, axis=axis)
    colour = parts.kind_colour("kind", _LINES)
    base = alt.Chart(data).encode(x=x, y=y)
    return alt.layer(
        base.transform_filter("datum.kind == 'spectrum'").mark_circle(size=10, opacity=0.5, color=MUTED),
        base.transform_filter("datum.kind != 'spectrum'").mark_line(strokeWidth=1.6).encode(color=colour),
    ).properties(width=WIDTH, height=HEIGHT)


def trend_figure(plex: Plex, pair: tuple[str, str], method: int, scale: str) -> Figure:
    """Give treated against control on the "linear" or "log2" scale, with both trends."""
    treated, control = _signals(plex, pair, method)
    (a, b), (log_a, log_b) = (
        fit_line(control, treated),
        fit_line(np.log2(control), np.log2(treated)),
    )
    shown = np.log2 if scale == "log2" else np.asarray
    grid = np.geomspace(control.min(), control.max(), 120)
    curves = zip(_LINES, (grid, a * grid + b, 2**log_b * grid**log_a), strict=True)
    drawn = parts.thin(shown(control), shown(treated), limit=_POINTS)
    frames = [pd.DataFrame({"kind": "spectrum", "x": control[drawn], "y": treated[drawn]})]
    frames += [
        pd.DataFrame({"kind": name, "x": grid, "y": curve})[curve >= treated.min() / 2]
        for name, curve in curves
    ]
    data = pd.concat(frames, ignore_index=True)
    data = data.assign(x=shown(data["x"]), y=shown(data["y"])).round(3)
    subtitle = parts.sentences(
        stage(method), parts.thinning_note(drawn, control, treated), parts.simulated_note(plex.ds)
    )
    return Figure(_draw_trend, data, f"{pair[0]} against {pair[1]}", subtitle, {"pair": pair, "scale": scale})


def trends(
    psms: Dataset, pair: Sequence[str] | None = None, *, method: Method = 0, criteria: Criteria | None = None
) -> Chart:
    """Draw the treated channel against the control, linear and logged, with both trend lines.

    Parameters
    ----------
    psms, pair, criteria
        As in `proteonb.isobaric.ratios`.
    method
        Draw the signals, and the trends that are left, after this method.

    Examples
    --------
    >>> import proteonb as pn
    >>> psms = pn.datasets.simulate_reporters(n_proteins=50).dataset
    >>> pn.pl.isobaric.trends(psms, ("115", "114")).title.text
    '115 against 114'
    """
    plex, names = pair_plex(psms, pair, criteria)
    figures = [trend_figure(plex, names, method_number(method), scale) for scale in ("linear", "log2")]
    is_thinned = plex.ds.shape[0] > _POINTS
    subtitle = parts.sentences(
        stage(method_number(method)),
        "The dense core is thinned." if is_thinned else "",
        parts.simulated_note(psms),
    )
    return panels([figure.panel() for figure in figures], figures[0].title, subtitle)


def _draw_ratios(data: ChartData, label: str) -> Chart:
    base = alt.Chart(data)
    x = alt.X("start:Q", title=f"Ratio {label} (log2)", scale=alt.Scale(nice=False))
    bars = base.transform_filter("datum.label == ''").mark_rect(color=BLUE, opacity=0.75)
    marked = base.transform_filter("datum.label != ''").encode(x=x)
    return alt.layer(
        bars.encode(x=x, x2="end:Q", y=alt.Y("count:Q", title="Spectra"), y2=alt.datum(0)),
        parts.guide(x=0),
        marked.mark_rule(color=RED, strokeWidth=1.6),
        marked.mark_text(color=RED, baseline="bottom", dy=-2).encode(y=alt.value(0), text="label:N"),
    ).properties(width=WIDTH, height=HEIGHT)


def ratios_figure(plex: Plex, pair: tuple[str, str], method: int) -> Figure:
    """Give the histogram of the spectra's ratios."""
    treated, control = _signals(plex, pair, method)
    logged = np.log2(treated / control)
    low, high = np.quantile(logged, [0.005, 0.995])
    counts, edges = np.histogram(logged, _BINS, (min(low, 0) - 0.05, max(high, 0) + 0.05))
    factor = peak_factor(logged)
    data = pd.DataFrame({"start": edges[:-1], "end": edges[1:], "count": counts, "label": ""})
    data.loc[_BINS] = [np.log2(factor), np.log2(factor), 0, f"F = {factor:.3f}"]
    beyond = len(logged) - counts.sum()
    subtitle = parts.sentences(
        stage(method),
        "F is the centre of the main peak.",
        f"Beyond the axis: {beyond:,}." if beyond else "",
        parts.simulated_note(plex.ds),
    )
    return Figure(_draw_ratios, data, "Ratios of the spectra", subtitle, {"label": "/".join(pair)})


def ratios(
    psms: Dataset, pair: Sequence[str] | None = None, *, method: Method = 0, criteria: Criteria | None = None
) -> Chart:
    """Draw the histogram of the spectra's log2 ratios, with the Multi-Q factor F. See `trends`.

    Examples
    --------
    >>> import proteonb as pn
    >>> psms = pn.datasets.simulate_reporters(n_proteins=50).dataset
    >>> pn.pl.isobaric.ratios(psms, ("115", "114"), method=5).title.text
    'Ratios of the spectra'
    """
    return ratios_figure(*pair_plex(psms, pair, criteria), method_number(method)).chart()
