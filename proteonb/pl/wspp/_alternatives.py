"""The model beside the comparison methods, and beside the truth."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from proteonb import wspp
from proteonb._core.messages import listing
from proteonb.errors import DataError
from proteonb.numerics import summaries
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, panels, themed
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, MUTED, RED, WIDTH, colours_of
from proteonb.pl.wspp._diagnostics import log_scale, note, small
from proteonb.pl.wspp._proteins import RATIO_TITLE
from proteonb.wspp import Fit
from proteonb.wspp._alternatives import TITLES, has_intensities, intensities, stabilized_ratios

_POINTS = 1500
_THINNED = "Dense cores are thinned."
_TINY_P = 1e-30


def _tables(fit: Fit) -> dict[str, pd.DataFrame]:
    return {"WSPP": fit.proteins} | {title: wspp.alternative(fit, name) for name, title in TITLES.items()}


def alternatives(fit: Fit) -> Chart:
    """Draw each method's protein ratios, and the inverse variance that it assumes, against intensity rank.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=100).dataset)
    >>> len(pn.pl.wspp.alternatives(fit).vconcat)
    5
    """
    simulated, tables = note(fit), _tables(fit)
    rank = tables[TITLES["summed"]]["intensity"].rank(method="first").to_numpy()
    x, rows = alt.X("rank:Q", title="Rank by summed intensity", scale=alt.Scale(nice=False)), []
    for title, table in tables.items():
        columns = {
            "protein": table.index.astype(str),
            "rank": rank,
            "log2fc": table["log2fc"].to_numpy(),
            "weight": summaries.divide(1, table["variance"].to_numpy()),
            "kind": np.where(table["significant"], "significant", "other"),
        }
        drawn = parts.thin(rank, table["log2fc"].to_numpy(), table["significant"].to_numpy(), _POINTS)
        points = alt.Chart(pd.DataFrame(columns)[drawn].round(3)).mark_circle(size=12, opacity=0.7)
        points = points.encode(
            x=x, color=parts.kind_colour("kind", {"other": MUTED, "significant": RED}), tooltip="protein:N"
        )
        pair = (
            small(
                points.encode(y=alt.Y("log2fc:Q", title=RATIO_TITLE)),
                f"{title}: {table['significant'].sum():,} significant",
            ),
            small(points.encode(y=alt.Y("weight:Q", title="1 / variance")), f"{title}: assumed precision"),
        )
        rows.append(alt.hconcat(*(chart.properties(width=WIDTH - 20, height=120) for chart in pair)))
    subtitle = parts.sentences(
        f"Significant at FDR < {fit.fdr:g}.", _THINNED if len(rank) > _POINTS else "", simulated
    )
    return themed(alt.vconcat(*rows), "Proteins by intensity under each method", subtitle)


def vsn(fit: Fit) -> Chart:
    """Draw the spectra's ratios against their intensity rank, before and after VSN.

    Examples
    --------
    >>> import proteonb as pn
    >>> len(pn.pl.wspp.vsn(pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=100).dataset)).concat)
    2
    """
    linear = intensities(fit)
    before, order = np.log2(linear[:, 0] / linear[:, 1]), np.argsort(linear.sum(axis=1))
    ranks = parts.evenly(len(order), 2 * _POINTS)
    stages = {"Before": before - np.median(before), "After": stabilized_ratios(linear)}
    charts = [
        alt.Chart(
            pd.DataFrame({"rank": ranks + 1, "ratio": ratios[order[ranks]].round(3)}),
            title=alt.TitleParams(name, fontSize=12),
        )
        .mark_circle(size=9, opacity=0.4)
        .encode(
            x=alt.X("rank:Q", title="Rank by summed intensity", scale=alt.Scale(nice=False)),
            y=alt.Y("ratio:Q", title=f"Centred ratio ({scale})"),
        )
        .properties(width=WIDTH, height=HEIGHT)
        for (name, ratios), scale in zip(stages.items(), ("log2", "generalized log2"), strict=True)
    ]
    sampled = f"{len(ranks):,} of {len(order):,} spectra are drawn." if len(ranks) < len(order) else ""
    chart = panels(charts, "Spectra before and after VSN", parts.sentences(sampled, note(fit)))
    return chart.resolve_scale(y="shared")


def _expected(fit: Fit, truth: object) -> np.ndarray:
    if isinstance(truth, pd.DataFrame):
        truth = truth.get("expected_log2fc")
    known = pd.Series(truth if isinstance(truth, dict | pd.Series) else {}, dtype=float)
    if known.index.has_duplicates or known.isna().any() or not known.index.isin(fit.proteins.index).any():
        raise DataError(
            "truth must give proteins their one true log2 change, as a Series, a dict or a table with "
            f"'expected_log2fc'. The fit's ids look like {listing(fit.proteins.index[:3])}."
        )
    return known.reindex(fit.proteins.index, fill_value=0).to_numpy()


def _background_shares(tables: dict[str, pd.DataFrame], changed: np.ndarray) -> Chart:
    ranks = np.unique(np.geomspace(1, len(changed), 150).round().astype(int))
    frames = []
    for title, table in tables.items():
        # Ordered by z, because the best p-values all round to zero.
        false = np.cumsum(~changed[np.argsort(-table["z"].abs().to_numpy(), kind="stable")])
        frames.append(pd.DataFrame({"method": title, "rank": ranks, "share": false[ranks - 1] / ranks}))
    lines = alt.Chart(pd.concat(frames)).mark_line(strokeWidth=1.5)
    return lines.encode(
        x=alt.X("rank:Q", **log_scale("Rank by p-value")),
        y=alt.Y("share:Q", title="Background share of the calls", axis=alt.Axis(format="%")),
        color=parts.kind_colour("method", colours_of(list(tables))).legend(orient="bottom", columns=2),
    )


def truth(fit: Fit, truth: pd.Series | pd.DataFrame | dict[str, float]) -> Chart:
    """Judge a fit by known changes: estimated against true, the background among the calls, and a volcano.

    Parameters
    ----------
    fit
        If its spectra have intensities, the comparison methods are ranked beside it.
    truth
        The true log2 changes by protein, or a table with ``expected_log2fc``. Proteins that it leaves out are
        the unchanged background.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_spectra(n_proteins=100, changed=0.1)
    >>> len(pn.pl.wspp.truth(pn.wspp.fit(study.dataset), study.truth).concat)
    3
    """
    simulated, expected, table = note(fit), _expected(fit, truth), fit.proteins
    changed = expected != 0
    columns = {
        "protein": table.index.astype(str),
        "expected": expected,
        "log2fc": table["log2fc"].to_numpy(),
        "evidence": -np.log10(np.maximum(table["p_value"].to_numpy(), _TINY_P)),
        "kind": np.where(changed, "changed", "background"),
    }
    data = pd.DataFrame(columns)
    data = data[parts.thin(data["log2fc"].to_numpy(), data["evidence"].to_numpy(), changed, _POINTS)].round(3)
    points = alt.Chart(data).mark_circle(size=24, opacity=0.7)
    points = points.encode(
        color=parts.kind_colour("kind", {"background": MUTED, "changed": BLUE}), tooltip="protein:N"
    )
    axes = {
        "x": alt.X("expected:Q", title="True change (log2)", scale=alt.Scale(padding=10)),
        "y": alt.Y("log2fc:Q", title=RATIO_TITLE),
    }
    ends = [expected.min(), expected.max()]
    diagonal = alt.Chart(pd.DataFrame({"expected": ends, "log2fc": ends})).mark_line(
        color=GUIDE, strokeDash=[4, 3], strokeWidth=1
    )
    volcano = points.encode(
        x=alt.X("log2fc:Q", title=RATIO_TITLE), y=alt.Y("evidence:Q", title="p-value (−log10, at most 30)")
    )
    charts = [
        small(alt.layer(diagonal.encode(**axes), points.encode(**axes)), "Accuracy"),
        small(
            _background_shares(_tables(fit) if has_intensities(fit) else {"WSPP": table}, changed),
            "False calls",
        ),
        small(volcano, "Volcano"),
    ]
    called = table["significant"].to_numpy()
    found = (
        f"At FDR < {fit.fdr:g}: {np.sum(called & changed):,} of {changed.sum():,} changed "
        f"proteins, and {np.sum(called & ~changed):,} of the background."
    )
    subtitle = parts.sentences(found, _THINNED if len(data) < len(table) else "", simulated)
    return panels(charts, "Against the known truth", subtitle, columns=3).resolve_scale(color="independent")
