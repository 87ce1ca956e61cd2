"""The proteins across experiments."""

from __future__ import annotations

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb._core.selection import positions
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, themed
from proteonb.pl._theme import BLUE, RED
from proteonb.wspp import Integration

_FULL_SHADE = 6.0  # The z at which a cell of the table has its full colour.


def _z_scale(limit: float) -> alt.Scale:
    return alt.Scale(domain=[-limit, 0, limit], range=[BLUE, "#F0F0F0", RED], clamp=True, interpolate="rgb")


def _cells(data: pd.DataFrame, experiments: list[str], proteins: list[str], **x_axis: object) -> Chart:
    plain = {"ticks": False, "domain": False, "labelPadding": 5, "labelLimit": 140}
    return alt.Chart(data).encode(
        x=alt.X("experiment:N", title=None, scale=alt.Scale(domain=experiments), axis=plain | x_axis),
        y=alt.Y("protein:N", title=None, scale=alt.Scale(domain=proteins), axis=plain),
    )


def side_by_side(integration: Integration, *, proteins: Sequence[str] | None = None, top: int = 25) -> Chart:
    """Draw a table of log2 ratios, proteins by experiments, shaded by z, with the integrated value last.

    Parameters
    ----------
    integration
        From `proteonb.wspp.integrate`.
    proteins
        The ids to show, in order. The default is the `top` proteins of largest integrated z.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_spectra(n_proteins=100, changed=0.1, replicates=2)
    >>> pn.pl.wspp.side_by_side(pn.wspp.integrate(pn.wspp.fit_each(study.dataset))).title.text
    'Experiments side by side'
    """
    parts.check_result(integration, Integration, "wspp.integrate")
    top = Parameter(kind=int, minimum=1, default=25).check(top, "top")
    table, z = integration.side_by_side(), integration.proteins["z"].to_numpy()
    if proteins is None:
        rows = np.argsort(-np.abs(z), kind="stable")[:top]
        rows = rows[np.argsort(-z[rows], kind="stable")]
    else:
        ids = table.index.astype(str)
        positions(proteins, ids, "protein")
        rows = ids.get_indexer(list(dict.fromkeys([proteins] if isinstance(proteins, str) else proteins)))
    shown, columns = table.iloc[rows], list(table["z"])
    names = list(shown.index.astype(str))
    cells = pd.MultiIndex.from_product([names, columns], names=["protein", "experiment"])
    data = pd.DataFrame({name: shown[name].to_numpy().ravel() for name in ("log2fc", "z")}, cells)
    outliers = integration.measurements.query("outlier")
    disagrees = cells.isin(list(zip(outliers["protein"].astype(str), outliers["experiment"], strict=True)))
    data["text"] = [
        f"{value:z.2f}{'*' if flag else ''}"
        for value, flag in zip(data["log2fc"], disagrees.tolist(), strict=True)
    ]
    data = data.reset_index().dropna(subset="log2fc")
    data["integrated"] = data["experiment"] == columns[-1]

    slant = -40 if max(map(len, columns)) > 10 else 0
    base = _cells(data, columns, names, orient="top", labelAngle=slant).encode(
        tooltip=["protein:N", "experiment:N", alt.Tooltip("z:Q", format=".1f")]
    )
    ink = alt.condition(f"abs(datum.z) > {0.7 * _FULL_SHADE}", alt.value("white"), alt.value("black"))
    chart = alt.layer(
        base.mark_rect(stroke="white").encode(color=alt.Color("z:Q", scale=_z_scale(_FULL_SHADE))),
        base.transform_filter("!datum.integrated").mark_text().encode(text="text:N", color=ink),
        base.transform_filter("datum.integrated")
        .mark_text(fontWeight="bold")
        .encode(text="text:N", color=ink),
    ).properties(width=64 * len(columns), height=18 * max(len(names), 1))
    subtitle = parts.sentences(
        f"log2 ratios of {len(names):,} of {counted(len(table), 'protein')}.",
        "A star disagrees with the other experiments; a gap was not measured.",
        parts.simulated_note(table),
    )
    return themed(chart, "Experiments side by side", subtitle)


def heatmap(integration: Integration, *, top: int = 40) -> Chart:
    """Draw the significant proteins' z in each experiment, for at most `top` of them.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_spectra(n_proteins=100, changed=0.1, replicates=2)
    >>> pn.pl.wspp.heatmap(pn.wspp.integrate(pn.wspp.fit_each(study.dataset))).title.text
    'Significant proteins across experiments'
    """
    parts.check_result(integration, Integration, "wspp.integrate")
    top = Parameter(kind=int, minimum=1, default=40).check(top, "top")
    z = integration.proteins.loc[integration.proteins["significant"], "z"]
    shown = z.loc[z.abs().nlargest(top).index].sort_values(ascending=False).index
    rows = integration.measurements
    data = rows.loc[rows["protein"].isin(shown), ["protein", "experiment", "own_z", "outlier"]].astype(
        {"protein": str}
    )
    experiments = list(rows["experiment"].unique())
    base = _cells(data, experiments, list(shown.astype(str)), orient="bottom", labelAngle=-45)
    scale = _z_scale(float(np.ceil(np.quantile([4, *data["own_z"].abs()], 0.9))))
    tooltip = ["protein:N", "experiment:N", alt.Tooltip("own_z:Q", title="z", format=".1f")]
    chart = alt.layer(
        base.mark_rect().encode(color=alt.Color("own_z:Q", title="z", scale=scale), tooltip=tooltip),
        base.transform_filter("datum.outlier").mark_circle(color="black", size=14, opacity=1),
    ).properties(width=min(600, 46 * len(experiments)), height=max(30, 13 * len(shown)))
    found = (
        f"{len(shown):,} of the {len(z):,} at FDR < {integration.fdr:g}. "
        "A dot disagrees with the other experiments; a gap was not measured."
    )
    subtitle = parts.sentences(
        found if len(z) else "No protein is significant.", parts.simulated_note(integration.proteins)
    )
    return themed(chart, "Significant proteins across experiments", subtitle)
