"""Does the model describe the errors?"""

from __future__ import annotations

from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from scipy import special

from proteonb import wspp
from proteonb._core.messages import check_choice, counted
from proteonb.errors import DataError
from proteonb.numerics import summaries
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, panels, themed
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, MUTED, RED, WIDTH
from proteonb.wspp import Fit, Integration
from proteonb.wspp._alternatives import TITLES
from proteonb.wspp._fit import check_fit
from proteonb.wspp._model import robust_variance

SMALL_WIDTH, SMALL_HEIGHT = 215, 165
_WINDOWS = 600
_NORMAL_Y = (-2.4, 1.5)
_WEIGHT = "Fitting weight, median of the window"


def note(fit: Fit) -> str:
    """Check a fit, and label it if its data are simulated."""
    check_fit(fit)
    return parts.simulated_note(fit.proteins)


def log_scale(title: str) -> dict[str, Any]:
    """Give the settings of a logarithmic axis."""
    axis = alt.Axis(format="~s", grid=False, tickCount=4)
    return {
        "title": f"{title} (log scale)",
        "scale": alt.Scale(type="log", nice=False, padding=8),
        "axis": axis,
    }


def small(chart: Chart, title: str, subtitle: str = "") -> Chart:
    """Size and title one of several panels."""
    heading = alt.TitleParams(
        title, subtitle=subtitle or alt.Undefined, fontSize=12, subtitleFontSize=11, offset=4
    )
    return chart.properties(width=SMALL_WIDTH, height=SMALL_HEIGHT, title=heading)


def _windows(fit: Fit) -> pd.DataFrame:
    if fit.windows.empty:
        raise DataError("Fewer than 200 spectra share a protein with another, so there is no window to draw.")
    return fit.windows.iloc[parts.evenly(len(fit.windows), _WINDOWS)].reset_index()


def calibration(fit: Fit) -> Chart:
    """Draw the inverse variance of windows of 200 spectra against their weight, with the fitted curve.

    Examples
    --------
    >>> import proteonb as pn
    >>> len(pn.pl.wspp.calibration(pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=100).dataset)).concat)
    2
    """
    simulated, windows = note(fit), _windows(fit)
    data = windows.assign(
        measured=summaries.divide(1, windows["variance"]), model=summaries.divide(1, windows["fitted"])
    )
    y = alt.Y("measured:Q", title="1 / variance of the log2 ratios")
    charts = [
        alt.layer(
            alt.Chart(data).mark_circle(size=14, opacity=0.6).encode(x=x, y=y),
            alt.Chart(data).mark_line(color=RED).encode(x=x, y="model:Q"),
        ).properties(width=WIDTH, height=HEIGHT)
        for x in (
            alt.X("weight:Q", **log_scale(_WEIGHT)),
            alt.X("window:Q", title="Rank of the window by weight"),
        )
    ]
    curve = f"The curve is 1/(k/v + σ²S), with k = {fit.k:.4g} and σ²S = {fit.var_spectrum:.3g}."
    if data["weight"].nunique() == 1:
        charts, curve = charts[1:], f"The weights are equal, so the rank is the rows' order. {curve}"
    return panels(charts, "Precision of the spectra", parts.sentences(curve, simulated))


def normality(fit: Fit) -> Chart:
    """Draw D'Agostino's Y in windows of like weight. An arrow marks that of all spectra together.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.pl.wspp.normality(pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=100).dataset)).title.text
    'Local normality of the spectra'
    """
    simulated, data = note(fit), _windows(fit)
    # Far below the windows, the overall value would flatten them: it is then marked at the edge.
    floor = 1.5 * min(data["y"].min(), _NORMAL_Y[0])
    label = f"all spectra: {fit.overall_y:.1f}" + (" (off the axis)" if fit.overall_y < floor else "")
    overall = alt.Chart(pd.DataFrame({"y": [max(fit.overall_y, floor)], "label": label})).encode(y="y:Q")
    band = alt.Chart(pd.DataFrame([_NORMAL_Y], columns=["y", "top"])).mark_rect(color=MUTED, opacity=0.3)
    y = alt.Y("y:Q", title="D'Agostino's Y")
    arrow = overall.mark_point(
        shape="arrow",
        angle=180 if fit.overall_y < floor else 270,
        size=260,
        filled=True,
        color=RED,
        opacity=1,
    )
    chart = alt.layer(
        band.encode(y=y, y2="top:Q"),
        alt.Chart(data)
        .mark_circle(size=14, opacity=0.6)
        .encode(x=alt.X("weight:Q", **log_scale(_WEIGHT)), y=y),
        arrow.encode(x=alt.value(10)),
        overall.mark_text(align="left", color=RED).encode(x=alt.value(22), text="label:N"),
    ).properties(width=WIDTH, height=HEIGHT)
    subtitle = parts.sentences("The band holds 95% of normal samples; heavy tails fall below it.", simulated)
    return themed(chart, "Local normality of the spectra", subtitle)


def _cumulative(title: str, table: pd.DataFrame) -> Chart:
    z, grid = np.sort(table["z"].dropna().to_numpy()), np.linspace(-5, 5, 161)
    data = pd.DataFrame({"z": grid, "normal": special.ndtr(grid)})
    data["share"] = summaries.divide(np.searchsorted(z, grid, side="right"), len(z))
    base = alt.Chart(data.round(4)).encode(x=alt.X("z:Q", title="z", scale=alt.Scale(nice=False)))
    chart = alt.layer(
        base.mark_line(color=BLUE).encode(y=alt.Y("share:Q", title="Cumulative share")),
        base.mark_line(color=GUIDE, strokeDash=[4, 3], strokeWidth=1.5).encode(y="normal:Q"),
    )
    flagged = int(table["outlier" if "outlier" in table else "significant"].sum())
    found = f"{counted(flagged, 'outlier')} of {len(z):,}; variance {robust_variance(z):.2f}"
    return small(chart, title, found if len(z) else "No z is defined")


def z_values(result: Fit | Integration, *, of: str = "levels") -> Chart:
    """Draw the cumulative distribution of z over the standard normal one, with the count of outliers.

    Parameters
    ----------
    result
        A fit, or an integration, whose two tests are drawn.
    of
        For a fit: its three ``"levels"``, or the proteins under the ``"reduced"`` models or the
        ``"alternatives"``.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=100).dataset)
    >>> [panel.title.text for panel in pn.pl.wspp.z_values(fit).concat]
    ['Spectra', 'Peptides', 'Proteins']
    """
    check_choice(
        "population",
        of,
        ["levels"] if isinstance(result, Integration) else ["levels", "reduced", "alternatives"],
    )
    if isinstance(result, Integration):
        tables = {
            "Disagreement between experiments": result.measurements,
            "Abundance change": result.proteins,
        }
    elif of == "reduced":
        tables = {name.capitalize(): each.proteins for name, each in wspp.reduced_models(result).items()}
    elif of == "alternatives":
        tables = {title: wspp.alternative(result, name) for name, title in TITLES.items()} | {
            "WSPP": result.proteins
        }
    else:
        check_fit(result)
        tables = {"Spectra": result.spectra, "Peptides": result.peptides, "Proteins": result.proteins}
    subtitle = parts.sentences(
        f"The dashed curve is the standard normal. Outliers have FDR < {result.fdr:g}; variances are robust.",
        parts.simulated_note(result.proteins),
    )
    title = {"levels": "Standardized values", "reduced": "Proteins under the reduced models"}.get(
        of, "Proteins under each method"
    )
    return panels([_cumulative(name, table) for name, table in tables.items()], title, subtitle, columns=3)
