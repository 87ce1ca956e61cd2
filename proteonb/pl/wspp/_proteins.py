"""The proteins, and the evidence for each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb._core.selection import positions
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, Figure, themed
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, MUTED, RED, WIDTH
from proteonb.pl.wspp._diagnostics import note
from proteonb.wspp import Fit, Integration

PICKED = "picked"
RATIO_TITLE = "Corrected ratio (log2)"
_MAX_PEPTIDES, _ROW = 40, 17


def colour(field: str, **colours: str) -> Any:
    """Colour marks by a few named kinds, with the legend below."""
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    return alt.Color(f"{field}:N", scale=scale, title=None, legend=alt.Legend(orient="bottom"))


def _draw_weights(data: Any, clickable: bool, with_chosen: bool) -> Chart:
    base = alt.Chart(data).encode(
        x=alt.X("log2fc:Q", title=RATIO_TITLE, scale=alt.Scale(padding=20, nice=False)),
        y=alt.Y("weight:Q", title="Weight (1 / variance)", scale=alt.Scale(padding=14, nice=False)),
    )
    kinds = {"other": MUTED, "significant": RED} | ({"chosen": BLUE} if with_chosen else {})
    tooltip = ["protein:N", alt.Tooltip("log2fc:Q", format=".3f"), alt.Tooltip("fdr:Q", format=".2g")]
    points = base.mark_circle(opacity=0.75).encode(
        color=colour("kind", **kinds),
        size=alt.condition("datum.kind == 'chosen'", alt.value(110), alt.value(26)),
        tooltip=tooltip,
    )
    if clickable:
        points = points.add_params(alt.selection_point(PICKED, fields=["row"], toggle=False))
    labels = (
        base.transform_filter("datum.label != ''")
        .mark_text(dy=-11, fontSize=10, color=GUIDE)
        .encode(text="label:N")
    )
    return alt.layer(parts.guide(x=0), points, labels).properties(width=WIDTH, height=HEIGHT)


def weights_figure(result: Fit | Integration, proteins: Any = None, clickable: bool = False) -> Figure:
    """Give each protein's weight against its ratio."""
    simulated = parts.simulated_note(result.proteins) if isinstance(result, Integration) else note(result)
    table = result.proteins
    rank = table["significant"].to_numpy(dtype=int)
    if proteins is not None:
        rank[positions(proteins, table.index.astype(str), "protein")] = 2
    x, y = table["log2fc"].to_numpy(), 1 / table["variance"].to_numpy()
    names, drawn = parts.protein_labels(table.index, table), parts.thin(x, y, rank > 0)
    leading = np.lexsort((-table["z"].abs(), -rank))[: min(60, np.count_nonzero(rank))]
    labelled = parts.with_room(x, y, names, leading, 8) | ((rank == 2) & (np.sum(rank == 2) <= 10))
    columns = {
        "row": np.arange(len(table)),
        "protein": table.index.astype(str),
        "log2fc": x.round(4),
        "weight": y,
        "fdr": table["fdr"].to_numpy(),
        "kind": np.array(["other", "significant", "chosen"], dtype=object)[rank],
        "label": np.where(labelled, names, ""),
    }
    data = pd.DataFrame(columns).iloc[np.flatnonzero(drawn)[np.argsort(rank[drawn], kind="stable")]]
    found = f"{table['significant'].sum():,} of {len(table):,} at FDR < {result.fdr:g}."
    subtitle = parts.sentences(found, parts.thinning_note(drawn, x, y), simulated)
    options = {"clickable": clickable, "with_chosen": proteins is not None}
    return Figure(
        _draw_weights, data.reset_index(drop=True), "Proteins by weight and ratio", subtitle, options
    )


def weights(result: Fit | Integration, *, proteins: Sequence[str] | None = None) -> Chart:
    """Draw each protein's weight against its corrected ratio: the heavier, the smaller a change that counts.

    Parameters
    ----------
    result
        A fit or an integration.
    proteins
        Ids to highlight, besides the significant proteins.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=100).dataset)
    >>> pn.pl.wspp.weights(fit, proteins=["SIM00001"]).title.text
    'Proteins by weight and ratio'
    """
    return weights_figure(result, proteins).chart()


def _draw_protein(data: Any, height: int) -> Chart:
    base = alt.Chart(data).encode(x=alt.X("x:Q", title=RATIO_TITLE, scale=alt.Scale(padding=10, nice=False)))
    y = alt.Y(
        "peptide:N",
        sort=None,
        title=None,
        axis=alt.Axis(labelLimit=130, labelFontSize=10, ticks=False, labelPadding=4),
    )
    kinds = colour("kind", spectrum=MUTED, peptide=BLUE, outlier=RED)
    spectra, peptides = (base.transform_filter(f"datum.level == {level}").encode(y=y) for level in (0, 1))
    tooltip = [
        "peptide:N",
        alt.Tooltip("x:Q", title="log2 ratio", format=".3f"),
        alt.Tooltip("z:Q", format=".2f"),
    ]
    size = alt.Size("weight:Q", scale=alt.Scale(range=[6, 70]), legend=None)
    return alt.layer(
        parts.guide(x=0),
        base.transform_filter("datum.level == 2").mark_rule(color=BLUE, strokeWidth=1.5),
        spectra.mark_circle(opacity=0.7).encode(color=kinds, size=size, tooltip=tooltip),
        peptides.mark_tick(thickness=3, size=13, opacity=1).encode(color=kinds, tooltip=tooltip),
    ).properties(width=WIDTH - 70, height=height)


def evidence(fit: Fit, protein: object) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give a protein's peptides, heaviest first, and its spectra, each with a corrected ``log2fc``."""
    (row,), tree = positions([str(protein)], fit.proteins.index.astype(str), "protein"), fit._experiment.tree
    peptides, rows = (
        fit.peptides[tree.protein_of_peptide == row],
        tree.protein_of_peptide[tree.peptide] == row,
    )
    shift = fit.grand_mean + fit.proline_factor * tree.prolines[tree.peptide[rows]]
    return (
        peptides.assign(log2fc=peptides["log2_ratio"] - fit.grand_mean).sort_values(
            "variance", kind="stable"
        ),
        fit.spectra[rows].assign(log2fc=fit._experiment.x[rows] - shift),
    )


def protein_figure(fit: Fit, protein: object) -> Figure:
    """Give one protein's peptides and spectra."""
    simulated, (peptides, spectra) = note(fit), evidence(fit, protein)
    found = fit.proteins.loc[peptides["protein"].iloc[0]]
    shown = peptides.head(_MAX_PEPTIDES)
    place = shown.index.get_indexer(spectra["peptide"])
    rows = np.flatnonzero(place >= 0)
    rows = rows[np.argsort(place[rows], kind="stable")]
    frames = [
        pd.DataFrame(
            {
                "level": level,
                "peptide": table["peptide"].astype(str).to_numpy(),
                "x": table["log2fc"].to_numpy(),
                "z": table["z"].to_numpy(),
                "weight": 1 / table["variance"].to_numpy(),
                "kind": np.where(table["outlier"], "outlier", kind),
            }
        )
        for level, kind, table in ((0, "spectrum", spectra.iloc[rows]), (1, "peptide", shown.reset_index()))
    ]
    data = pd.concat([*frames, frames[1][:1].assign(level=2, x=found["log2fc"])], ignore_index=True)
    subtitle = parts.sentences(
        f"log2 ratio {found['log2fc']:.2f} (the line), z {found['z']:.1f}, FDR {found['fdr']:.2g}, from "
        f"{counted(len(spectra), 'spectrum', 'spectra')} of {counted(len(peptides), 'peptide')}.",
        f"The {len(shown)} heaviest are drawn." * (len(shown) < len(peptides)),
        "Larger dots weigh more.",
        simulated,
    )
    return Figure(_draw_protein, data, str(protein), subtitle, {"height": max(60, _ROW * len(shown))})


def protein(fit: Fit, protein: str) -> Chart:
    """Draw one protein's peptides and their spectra, with the outliers marked.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=100).dataset)
    >>> pn.pl.wspp.protein(fit, "SIM00001").title.text
    'SIM00001'
    """
    return protein_figure(fit, protein).chart()


def heatmap(integration: Integration, *, top: int = 40) -> Chart:
    """Draw the significant proteins' z in each experiment, for at most `top` of them.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_spectra(n_proteins=100, changed=0.1, replicates=2)
    >>> pn.pl.wspp.heatmap(pn.wspp.integrate(pn.wspp.fit_each(study.dataset))).title.text
    'Significant proteins across experiments'
    """
    if not isinstance(integration, Integration):
        raise DataError(f"Expected the result of pn.wspp.integrate, not {type(integration).__name__}.")
    top = Parameter(kind=int, minimum=1, default=40).check(top, "top")
    z = integration.proteins.loc[integration.proteins["significant"], "z"]
    shown = z.loc[z.abs().nlargest(top).index].sort_values(ascending=False).index
    rows = integration.measurements
    data = rows.loc[rows["protein"].isin(shown), ["protein", "experiment", "own_z", "outlier"]].astype(
        {"protein": str}
    )
    experiments, limit = (
        list(rows["experiment"].unique()),
        float(np.ceil(np.quantile([4, *data["own_z"].abs()], 0.9))),
    )
    base = alt.Chart(data).encode(
        x=alt.X(
            "experiment:N", title=None, scale=alt.Scale(domain=experiments), axis=alt.Axis(labelAngle=-45)
        ),
        y=alt.Y(
            "protein:N",
            title=None,
            sort=None,
            scale=alt.Scale(domain=list(shown.astype(str))),
            axis=alt.Axis(labelLimit=140),
        ),
    )
    scale = alt.Scale(domain=[-limit, 0, limit], range=[BLUE, "#F0F0F0", RED], clamp=True, interpolate="rgb")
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
