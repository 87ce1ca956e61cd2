"""The proteins, and the evidence for each."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.messages import counted, listing
from proteonb._core.selection import positions
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, charted
from proteonb.pl._names import protein_labels
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, MUTED, PALETTE, RED, WIDTH
from proteonb.pl.wspp._diagnostics import note
from proteonb.wspp import Fit, Integration
from proteonb.wspp._result import evidence

PICKED = "picked"
RATIO_TITLE = "Corrected ratio (log2)"
_MAX_PEPTIDES, _ROW = 40, 17
_NO_CATEGORY = "(no category)"
_CATEGORY_COLOURS = [colour for colour in PALETTE if colour != "#777777"]  # Grey is for no category.
# Each protein's category, or each category's proteins.
Categories: TypeAlias = Mapping[str, str] | Mapping[str, Iterable[str]] | pd.Series


def _draw_weights(data: ChartData, clickable: bool, with_chosen: bool, categories: Sequence[str]) -> Chart:
    base = alt.Chart(data).encode(
        x=alt.X("log2fc:Q", title=RATIO_TITLE, scale=alt.Scale(padding=20, nice=False)),
        y=alt.Y("weight:Q", title="Weight (1 / variance)", scale=alt.Scale(padding=14, nice=False)),
    )
    kinds = {"other": MUTED, "significant": RED} | ({"chosen": BLUE} if with_chosen else {})
    tooltip = ["protein:N", alt.Tooltip("log2fc:Q", format=".3f"), alt.Tooltip("fdr:Q", format=".2g")]
    points = base.mark_circle(opacity=0.75).encode(
        color=parts.kind_colour("kind", kinds),
        size=alt.condition("datum.kind == 'chosen'", alt.value(110), alt.value(26)),
        tooltip=tooltip,
    )
    if categories:
        colours = alt.Scale(
            domain=[*categories, _NO_CATEGORY], range=[*_CATEGORY_COLOURS[: len(categories)], MUTED]
        )
        shapes = alt.Scale(domain=["other", "significant"], range=["circle", "triangle-up"])
        sizes = alt.Scale(domain=["other", "significant", "chosen"], range=[28, 75, 190])
        points = points.mark_point(filled=True, opacity=0.8).encode(
            color=alt.Color(
                "category:N", scale=colours, title=None, legend=alt.Legend(orient="bottom", columns=3)
            ),
            shape=alt.Shape("call:N", scale=shapes, legend=None),
            size=alt.Size("kind:N", scale=sizes, legend=None),
            tooltip=[*tooltip, "category:N"],
        )
    if clickable:
        points = points.add_params(alt.selection_point(PICKED, fields=["row"], toggle=False))
    labels = (
        base.transform_filter("datum.label != ''")
        .mark_text(dy=-11, fontSize=10, color=GUIDE)
        .encode(text="label:N")
    )
    return alt.layer(parts.guide(x=0), points, labels).properties(width=WIDTH, height=HEIGHT)


def _category_of_each(categories: Categories, ids: pd.Index) -> tuple[pd.Series, list[str]]:
    """Give each protein its first category, or none; and the categories in use, in the user's order."""
    if not isinstance(categories, Mapping | pd.Series):
        raise DataError(f"categories must map proteins to categories, not be a {type(categories).__name__}.")
    assigned: dict[str, str] = {}
    for key, value in categories.items():
        if isinstance(value, Iterable) and not isinstance(value, str):
            for member in value:
                assigned.setdefault(str(member), str(key))
        elif not pd.isna(value) and value != "":
            assigned.setdefault(str(key), str(value))
    names = list(dict.fromkeys(category for protein, category in assigned.items() if protein in ids))
    if not names:
        raise DataError(
            f"None of the proteins in categories ({listing(assigned, 3)}) is in the result, whose ids are "
            f"like {listing(ids[:3])}. Use the same ids."
        )
    if len(names) > len(_CATEGORY_COLOURS):
        raise DataError(
            f"{len(names)} categories cannot be told apart by colour. Give at most {len(_CATEGORY_COLOURS)}."
        )
    return pd.Series([assigned.get(protein, _NO_CATEGORY) for protein in ids], dtype=object), names


def weights_figure(
    result: Fit | Integration,
    proteins: Sequence[str] | None = None,
    clickable: bool = False,
    categories: Categories | None = None,
) -> Figure:
    """Give each protein's weight against its ratio."""
    simulated = parts.simulated_note(result.proteins) if isinstance(result, Integration) else note(result)
    table = result.proteins
    rank = table["significant"].to_numpy(dtype=int)
    if proteins is not None:
        rank[positions(proteins, table.index.astype(str), "protein")] = 2
    x, y = table["log2fc"].to_numpy(), 1 / table["variance"].to_numpy()
    category, in_use = pd.Series(_NO_CATEGORY, range(len(table))), list[str]()
    if categories is not None:
        category, in_use = _category_of_each(categories, table.index.astype(str))
    has_category = (category != _NO_CATEGORY).to_numpy()
    names, drawn = protein_labels(table.index, table), parts.thin(x, y, (rank > 0) | has_category)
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
    if in_use:
        columns |= {"category": category, "call": np.where(table["significant"], "significant", "other")}
    # What stands out is drawn last, on top.
    data = pd.DataFrame(columns).iloc[np.flatnonzero(drawn)[np.lexsort((has_category[drawn], rank[drawn]))]]
    found = f"{table['significant'].sum():,} of {len(table):,} at FDR < {result.fdr:g}"
    found += f" (triangles). {has_category.sum():,} have a category." if in_use else "."
    subtitle = parts.sentences(found, parts.thinning_note(drawn, x, y), simulated)
    options = {"clickable": clickable, "with_chosen": proteins is not None, "categories": in_use}
    return Figure(
        _draw_weights, data.reset_index(drop=True), "Proteins by weight and ratio", subtitle, options
    )


def weights(
    result: Fit | Integration, *, proteins: Sequence[str] | None = None, categories: Categories | None = None
) -> Chart:
    """Draw each protein's weight against its corrected ratio: the heavier, the smaller a change that counts.

    Parameters
    ----------
    result
        A fit or an integration.
    proteins
        Ids to highlight, besides the significant proteins.
    categories
        Your own categories to colour by: a Series or dict of each protein's category, or a dict of each
        category's proteins. A protein in several takes the first.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=100).dataset)
    >>> pn.pl.wspp.weights(fit, proteins=["SIM00001"]).title.text
    'Proteins by weight and ratio'
    """
    return weights_figure(result, proteins, categories=categories).chart()


def _draw_protein(data: ChartData, height: int) -> Chart:
    base = alt.Chart(data).encode(x=alt.X("x:Q", title=RATIO_TITLE, scale=alt.Scale(padding=10, nice=False)))
    y = alt.Y(
        "peptide:N",
        sort=None,
        title=None,
        axis=alt.Axis(labelLimit=130, labelFontSize=10, ticks=False, labelPadding=4),
    )
    kinds = parts.kind_colour("kind", {"spectrum": MUTED, "peptide": BLUE, "outlier": RED})
    spectra, peptides = (base.transform_filter(f"datum.level == {level}").encode(y=y) for level in (0, 1))
    tooltip = [
        "peptide:N",
        alt.Tooltip("x:Q", title="corrected log2 ratio", format=".3f"),
        alt.Tooltip("z:Q", format=".2f"),
    ]
    size = alt.Size("weight:Q", scale=alt.Scale(range=[6, 70]), legend=None)
    return alt.layer(
        parts.guide(x=0),
        base.transform_filter("datum.level == 2").mark_rule(color=BLUE, strokeWidth=1.5),
        spectra.mark_circle(opacity=0.7).encode(color=kinds, size=size, tooltip=tooltip),
        peptides.mark_tick(thickness=3, size=13, opacity=1).encode(color=kinds, tooltip=tooltip),
    ).properties(width=WIDTH - 70, height=height)


@charted
def protein(fit: Fit, protein: str) -> Figure:
    """Draw one protein's peptides and their spectra, with the outliers marked.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=100).dataset)
    >>> pn.pl.wspp.protein(fit, "SIM00001").title.text
    'SIM00001'
    """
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
        f"Corrected log2 ratio {found['log2fc']:.2f} (the line), z {found['z']:.1f}, "
        f"FDR {found['fdr']:.2g}, from {counted(len(spectra), 'spectrum', 'spectra')} of "
        f"{counted(len(peptides), 'peptide')}.",
        f"The {len(shown)} heaviest are drawn." if len(shown) < len(peptides) else "",
        "Larger dots weigh more.",
        simulated,
    )
    return Figure(_draw_protein, data, str(protein), subtitle, {"height": max(60, _ROW * len(shown))})
