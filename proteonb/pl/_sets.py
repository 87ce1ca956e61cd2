"""Overlaps between sets of proteins: Venn diagrams for two to five, UpSet charts for any number."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.messages import counted
from proteonb.errors import DataError
from proteonb.pl._chart import Chart, themed
from proteonb.pl._theme import MUTED, PALETTE, categories

Sets = Mapping[str, Iterable[str]]
_MAX_BARS = 24
_COLOURS = PALETTE[3:]  # The first colours are those of the first groups.


def _rosette(size: int, offset: tuple[float, float], radii: tuple[float, float]) -> list[tuple[float, ...]]:
    turns = 2 * np.pi * np.arange(size) / size + (np.pi if size == 2 else np.pi / 2)
    centres = complex(*offset) * np.exp(1j * turns)
    return [(centre.real, centre.imag, *radii, turn) for centre, turn in zip(centres, turns, strict=True)]


# Centre, semi-axes and tilt of ellipses that form every one of the 2ⁿ − 1 regions.
_ELLIPSES: dict[int, list[tuple[float, ...]]] = {
    2: _rosette(2, (0.33, 0), (0.62, 0.62)),
    3: _rosette(3, (0.35, 0), (0.6, 0.6)),
    4: [
        (side * x, y, 0.74, 0.44, side * 0.75)
        for side, x, y in ((-1, 0.32, -0.16), (-1, 0.03, 0.12), (1, 0.03, 0.12), (1, 0.32, -0.16))
    ],
    5: _rosette(5, (0.178, -0.103), (0.79, 0.44)),
}


def _memberships(sets: Sets) -> Counter[int]:
    """Count the members of each exact combination of sets, which is coded as bits."""
    bits: Counter[str] = Counter()
    for place, members in enumerate(sets.values()):
        bits.update(dict.fromkeys(members, 1 << place))
    return Counter(bits.values())


def _named(code: int, names: list[str]) -> str:
    return " ∩ ".join(name for place, name in enumerate(names) if code >> place & 1)


def _region_centres(ellipses: list[tuple[float, ...]]) -> dict[int, tuple[float, float]]:
    """Find the point of each region that is furthest from its border."""
    from scipy.ndimage import distance_transform_edt

    x, y = np.meshgrid(*[np.linspace(-1, 1, 160)] * 2)
    codes = np.zeros(x.shape, dtype=int)
    for place, (cx, cy, long, short, tilt) in enumerate(ellipses):
        turned = (x - cx + 1j * (y - cy)) * np.exp(-1j * tilt)
        codes |= ((turned.real / long) ** 2 + (turned.imag / short) ** 2 < 1) << place
    deepest = {
        int(code): np.argmax(distance_transform_edt(codes == code)) for code in np.unique(codes) if code
    }
    return {code: (x.flat[at], y.flat[at]) for code, at in deepest.items()}


def venn(sets: Sets, *, title: str = "Overlap") -> Chart:
    """Draw a Venn diagram of two to five sets. Areas are not to scale.

    Parameters
    ----------
    sets
        The members of each set, by its name.
    title
        The chart's title.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.pl.venn({"a": ["P1", "P2"], "b": ["P2"]}).layer[1].data["count"].tolist()
    [1, 0, 1]
    """
    if len(sets) not in _ELLIPSES:
        raise DataError(f"A Venn diagram shows 2 to 5 sets, not {len(sets)}. Use pn.pl.upset for more.")
    names, ellipses, counts = [str(name) for name in sets], _ELLIPSES[len(sets)], _memberships(sets)
    angles = np.linspace(0, 2 * np.pi, 90)
    outlines = []
    for name, (cx, cy, long, short, tilt) in zip(names, ellipses, strict=True):
        points = complex(cx, cy) + (long * np.cos(angles) + 1j * short * np.sin(angles)) * np.exp(1j * tilt)
        outlines.append(pd.DataFrame({"set": name, "x": points.real, "y": points.imag, "step": angles}))
    regions = pd.DataFrame(
        [(*at, counts[code], _named(code, names)) for code, at in _region_centres(ellipses).items()],
        columns=["x", "y", "count", "region"],
    )
    square, colours = alt.Scale(domain=[-1, 1]), categories(dict(zip(names, _COLOURS, strict=False)))
    x, y = alt.X("x:Q", scale=square, axis=None), alt.Y("y:Q", scale=square, axis=None)
    legend = alt.Legend(
        title=None, symbolType="circle", labelLimit=320, orient="bottom", direction="vertical"
    )
    shapes = (
        alt.Chart(pd.concat(outlines, ignore_index=True).round(4))
        .mark_line(fillOpacity=0.1, strokeWidth=1.5)
        .encode(
            x,
            y,
            order="step:Q",
            stroke=alt.Stroke("set:N", scale=colours, legend=legend),
            fill=alt.Fill("set:N", scale=colours, legend=legend),
        )
    )
    numbers = (
        alt.Chart(regions)
        .mark_text(fontWeight="bold", fontSize=13 if len(names) < 5 else 10)
        .encode(x, y, text="count:Q", tooltip=[alt.Tooltip("region:N", title="exactly in"), "count:Q"])
    )
    side = 260 if len(names) < 4 else 380
    return themed(
        alt.layer(shapes, numbers).properties(width=side, height=side),
        title,
        f"{sum(counts.values()):,} in all.",
    )


def upset(sets: Sets, *, title: str = "Overlap") -> Chart:
    """Draw an UpSet chart: a bar for each exact combination of sets, with its sets dotted beneath.

    Parameters
    ----------
    sets, title
        As in `venn`, with any number of sets. The 24 largest combinations are drawn.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.pl.upset({"a": ["P1", "P2", "P3"], "b": ["P2"]}).vconcat[0].data["count"].tolist()
    [2, 1]
    """
    names, counts = [str(name) for name in sets], _memberships(sets)
    largest = counts.most_common(_MAX_BARS)
    bars = pd.DataFrame(
        [(n, size, _named(code, names)) for n, (code, size) in enumerate(largest)],
        columns=["place", "count", "region"],
    )
    dots = pd.DataFrame(
        [
            (n, name, bool(code >> bit & 1))
            for n, (code, _) in enumerate(largest)
            for bit, name in enumerate(names)
        ],
        columns=["place", "set", "member"],
    )
    x, width = alt.X("place:O", axis=None), max(18 * len(largest), 120)
    top = alt.Chart(bars, width=width, height=160).mark_bar(size=13)
    top = top.encode(
        x,
        y=alt.Y("count:Q", title="Number"),
        tooltip=[alt.Tooltip("region:N", title="exactly in"), "count:Q"],
    )
    grid = alt.Chart().encode(
        x, y=alt.Y("set:N", scale=alt.Scale(domain=names), title=None, axis=alt.Axis(labelLimit=320))
    )
    members = grid.transform_filter("datum.member")
    matrix = alt.layer(
        grid.mark_circle(size=60, color=MUTED, opacity=0.3),
        members.mark_line().encode(detail="place:O"),
        members.mark_circle(size=70, opacity=1),
        data=dots,
    ).properties(width=width, height=18 * max(len(names), 1))
    note = (
        f"The {len(largest)} largest of {counted(len(counts), 'combination')}."
        if len(counts) > len(largest)
        else ""
    )
    return themed(alt.vconcat(top, matrix, spacing=4), title, f"{sum(counts.values()):,} in all. {note}")


def overlap(sets: Sets, title: str) -> Chart:
    """Draw a Venn diagram where one can be read, and else an UpSet chart."""
    return (venn if len(sets) in _ELLIPSES else upset)(sets, title=title)
