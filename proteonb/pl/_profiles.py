"""Single proteins' values in every sample."""

from __future__ import annotations

from collections.abc import Iterable

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.messages import check_choice
from proteonb._core.selection import as_list, positions
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, charted
from proteonb.pl._names import protein_labels, rows_named
from proteonb.pl._theme import GUIDE

_MAX_PROTEINS, _MAX_NAMED = 12, 32
_GOLDEN_RATIO = 0.618  # Its multiples spread evenly over any interval.


@charted
def profiles(
    ds: Dataset,
    proteins: Iterable[str] | Iterable[bool],
    *,
    layer: str | None = None,
    pair_by: str | None = None,
) -> Figure:
    """Draw a few proteins' values in every sample. Imputed values are crosses.

    Up to 32 samples are named. More are gathered by group.

    Parameters
    ----------
    ds
        The Dataset.
    proteins
        Their ids or genes. The first twelve are drawn.
    layer
        The layer; by default the last. Linear values are shown as log2.
    pair_by
        A column of the sample sheet, such as ``"patient"``. Samples that share a value are joined.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=200, missing=0).dataset
    >>> len(pn.pl.profiles(ds, ["SIM00001", "SIM00002"]).data)
    16
    """
    check_dataset(ds)
    few, names, shown = rows_to_draw(ds, proteins)
    values, title = parts.log_like(ds, layer, few)
    samples = sample_places(ds, pair_by)
    data = samples.loc[np.tile(samples.index, len(names))].assign(
        protein=np.repeat(few.ids.to_numpy(), len(samples)),
        name=np.repeat(names, len(samples)),
        place=np.repeat(np.arange(len(names)), len(samples)),
        value=values.ravel().round(4),
        kind=np.where(few.imputed_mask().ravel(), "imputed", "measured"),
    )
    options = {
        "samples": list(samples.sort_values("order")["sample"]),
        "groups": parts.group_colours(ds),
        "y_title": title,
        "is_paired": pair_by is not None,
        "is_imputed": "imputed" in ds.layers,
        "is_single": len(names) == 1,
    }
    data = data[~np.isnan(values).ravel()].reset_index(drop=True)
    joined = f"Lines join the samples of one {pair_by}." if pair_by else ""
    subtitle = parts.sentences(shown, joined, parts.adjusted_note(ds), parts.simulated_note(ds))
    return Figure(_draw, data, "Values per sample", subtitle, options)


def rows_to_draw(ds: Dataset, proteins: Iterable[str] | Iterable[bool]) -> tuple[Dataset, list[str], str]:
    """Take the first rows that some ids, genes or a mask choose. Also give their names, and a note if cut."""
    chosen = proteins if isinstance(proteins, pd.Series) else as_list(proteins)
    if len(chosen) and all(isinstance(each, str) for each in chosen):
        features = layers.feature_table(ds)
        chosen = [
            name
            for each in chosen
            for name in ([each] if each in ds.ids else ds.ids[rows_named(features, str(each), ds.noun)])
        ]
    asked = positions(chosen, ds.ids, ds.noun)
    if not asked.size:
        raise DataError(f"Name at least one {ds.noun} to draw.")
    few = layers.take(ds, asked[:_MAX_PROTEINS])
    names = list(protein_labels(few.ids, few.features))
    names = [name if names.count(name) == 1 else f"{name} ({n + 1})" for n, name in enumerate(names)]
    return few, names, f"The first {len(names)} of {len(asked):,}." if len(asked) > len(names) else ""


def sample_places(ds: Dataset, pair_by: str | None) -> pd.DataFrame:
    """Give each sample its pair, its `order` among the samples, and its place `at` on an axis of groups."""
    samples, pairs = parts.sample_frame(ds), np.arange(ds.shape[1])
    if pair_by is not None:
        sheet = layers.sample_table(ds)
        check_choice("column of the sample sheet", pair_by, sheet.columns, DataError)
        codes = pd.factorize(sheet[pair_by].mask(sheet[pair_by] == ""))[0]
        pairs = np.where(codes < 0, codes.max() + 1 + pairs, codes)  # A blank cell pairs with nothing.
    groups = ds.group_codes() if ds.groups else np.zeros(ds.shape[1], dtype=int)
    spread = (pairs * _GOLDEN_RATIO % 1 - 0.5) * 0.55
    return samples.assign(
        pair=pairs, order=np.argsort(np.lexsort([pairs, groups])), at=(groups + spread).round(3)
    )


def _draw(
    data: ChartData,
    samples: list[str],
    groups: dict[str, str],
    y_title: str,
    is_paired: bool,
    is_imputed: bool,
    is_single: bool,
) -> Chart:
    width, height = (300, 200) if is_single else (145, 110)
    is_named = len(samples) <= _MAX_NAMED
    if is_named:
        width = max(width, 10 * len(samples))
        x = parts.sample_axis(samples, room=width)
    else:
        names = list(groups) or ["all"]
        places = list(range(len(names)))
        angle = 0 if 7 * max(map(len, names)) < width / len(names) else -45
        axis = alt.Axis(
            values=places,
            labelExpr=parts.relabelled(places, names),
            grid=False,
            labelAngle=angle,
            labelOverlap=False,
        )
        x = alt.X("at:Q", scale=alt.Scale(domain=[-0.5, len(names) - 0.5], nice=False), axis=axis, title=None)
    y = alt.Y("value:Q", title=y_title, scale=alt.Scale(zero=False, padding=8), axis=alt.Axis(tickCount=4))
    base = alt.Chart().encode(x=x, y=y)
    kinds = alt.Scale(domain=["measured", "imputed"], range=["circle", "cross"])
    legend = alt.Legend(title=None, symbolFillColor=GUIDE) if is_imputed else None
    points = base.mark_point(filled=True, size=55 if is_named else 20, opacity=0.85).encode(
        color=parts.group_colour(groups),
        shape=alt.Shape("kind:N", scale=kinds, legend=legend),
        tooltip=[alt.Tooltip("protein:N", title="id"), "sample:N", "group:N", "value:Q", "kind:N"],
    )
    lines = base.mark_line(color=GUIDE, strokeWidth=0.8, opacity=0.5).encode(detail="pair:N", order="order:Q")
    return (
        alt.layer(*([lines] if is_paired else []), points, data=data)
        .properties(width=width, height=height)
        .facet(
            alt.Facet("name:N", title=None, sort=alt.EncodingSortField("place", "min")),
            columns=max(1, 640 // width),
        )
        .resolve_scale(x="independent", y="independent")
    )
