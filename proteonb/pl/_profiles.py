"""Single proteins' values in every sample."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.selection import positions
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, Figure
from proteonb.pl._theme import GUIDE

_MAX_PROTEINS = 12


def profiles(ds: Dataset, proteins: Any, *, layer: str | None = None) -> Chart:
    """Draw a few proteins' values in every sample. Imputed values are crosses.

    Parameters
    ----------
    ds
        The Dataset.
    proteins
        Their ids. The first twelve are drawn.
    layer
        The layer; by default the last. Linear values are shown as log2.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=200, missing=0).dataset
    >>> len(pn.pl.profiles(ds, ["SIM00001", "SIM00002"]).data)
    16
    """
    check_dataset(ds)
    return profiles_figure(ds, proteins, layer).chart()


def profiles_figure(
    ds: Dataset, proteins: Any, layer: str | None = None, limit: int = _MAX_PROTEINS
) -> Figure:
    """Prepare `profiles`."""
    asked = positions(proteins, ds.ids, ds.noun)
    if not asked.size:
        raise DataError(f"Name at least one {ds.noun} to draw.")
    few = layers.take(ds, asked[:limit])
    values, title = parts.log_like(few, layer)
    names = list(parts.protein_labels(few.ids, few.features))
    names = [name if names.count(name) == 1 else f"{name} ({n + 1})" for n, name in enumerate(names)]
    samples = parts.sample_frame(ds)
    data = samples.loc[np.tile(samples.index, len(names))].assign(
        protein=np.repeat(few.ids.to_numpy(), len(samples)),
        name=np.repeat(names, len(samples)),
        place=np.repeat(np.arange(len(names)), len(samples)),
        value=values.ravel().round(4),
        kind=np.where(few.imputed_mask().ravel(), "imputed", "measured"),
    )
    shown = f"The first {len(names)} of {len(asked):,}." if len(asked) > len(names) else ""
    options = {
        "samples": list(ds.sample_names[parts.by_group(ds)]),
        "groups": ds.groups,
        "y_title": title,
    }
    data = data[~np.isnan(values).ravel()].reset_index(drop=True)
    return Figure(_draw, data, "Values per sample", parts.sentences(shown, parts.simulated_note(ds)), options)


def _draw(data: Any, samples: list[str], groups: Sequence[str], y_title: str) -> Chart:
    x = alt.X(
        "sample:N", scale=alt.Scale(domain=samples), axis=alt.Axis(labels=False, ticks=False), title="Samples"
    )
    kinds = alt.Scale(domain=["measured", "imputed"], range=["circle", "cross"])
    return (
        alt.Chart(data, width=145, height=110)
        .mark_point(filled=True, size=55 if len(samples) <= 30 else 16, opacity=0.85)
        .encode(
            x=x,
            y=alt.Y(
                "value:Q", title=y_title, scale=alt.Scale(zero=False, padding=8), axis=alt.Axis(tickCount=4)
            ),
            color=parts.group_colour(groups),
            shape=alt.Shape("kind:N", scale=kinds, legend=alt.Legend(title=None, symbolFillColor=GUIDE)),
            tooltip=["protein:N", "sample:N", "group:N", "value:Q", "kind:N"],
        )
        .facet(alt.Facet("name:N", title=None, sort=alt.EncodingSortField("place", "min")), columns=4)
        .resolve_scale(x="independent", y="independent")
    )
