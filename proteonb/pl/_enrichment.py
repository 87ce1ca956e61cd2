"""The charts of gene sets and kinases."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._calls import NOT_CALLED, minus_log10, per_contrast, title_of
from proteonb.pl._chart import Chart, ChartData, Figure
from proteonb.pl._theme import CHANGED, GREEN, GUIDE, HIGHER, LOWER, UNCHANGED, WIDTH
from proteonb.tl._leading_sets import as_sets, followers, of_kinases

_CALLS = {"up": "higher", "down": "lower"}
_COLOURS = {
    "over-represented": GREEN,
    "higher": HIGHER,
    "lower": LOWER,
    "changed": CHANGED,
    NOT_CALLED: UNCHANGED,
}
_ROW_HEIGHT, _COLUMN_WIDTH = 20, 46


def enrichment(table: pd.DataFrame, *, top: int = 15, fdr: float = 0.05) -> Chart:
    """Draw the strongest gene sets: their significance, size and direction.

    Parameters
    ----------
    table
        From `proteonb.tl.enrichment`, or ``result.sets``. Several contrasts get a panel each.
    top
        How many sets to show.
    fdr
        The false discovery rate under which a set is coloured.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> p = [0.001, 0.001, 0.5, 0.6, 0.7]
    >>> table = pd.DataFrame({"log2fc": 1.0, "p_value": p, "fdr": p, "contrast": "B vs A"}, list("ABCDE"))
    >>> pn.pl.enrichment(pn.tl.enrichment(table, {"pair": ["A", "B"]}, min_size=2)).title.text
    'Gene sets: B vs A'
    """
    sets = _checked(table, top, fdr)
    return per_contrast(sets, lambda rows: enrichment_figure(rows, int(top), fdr, leading=False))


def leading_sets(sets: pd.DataFrame, *, top: int = 20, fdr: float = 0.05) -> Chart:
    """Draw the leading sets, each of which stands for the sets that overlap it, across all comparisons.

    Parameters
    ----------
    sets
        ``result.sets``, or the table of `proteonb.tl.enrichment`.
    top
        How many sets to show. The comparisons take turns to choose one.
    fdr
        The false discovery rate under which a set is coloured.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> p = [0.001, 0.001] + [0.5] * 20
    >>> table = pd.DataFrame({"log2fc": 1.0, "p_value": p, "fdr": p, "contrast": "B vs A"})
    >>> sets = pn.tl.enrichment(table, {"pair": ["0", "1"], "more": ["0", "1", "2"]}, min_size=2)
    >>> list(pn.pl.leading_sets(sets).data["name"])
    ['pair']
    """
    sets = _checked(sets, top, fdr)
    draw = across_figure if sets["contrast"].nunique() > 1 else enrichment_figure
    return draw(sets, int(top), fdr).chart()


def kinases(sets: pd.DataFrame, *, top: int = 15, fdr: float = 0.05) -> Chart:
    """Draw the most significant kinases by the median fold change of their known substrate sites.

    Parameters
    ----------
    sets
        ``result.sets`` of an analysis of phosphosites. Several contrasts get a panel each.
    top
        How many kinases to show.
    fdr
        The false discovery rate under which a kinase is coloured.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> row = {"collection": "kinases", "name": "AKT1", "contrast": "B vs A", "direction": "up", "size": 9}
    >>> sets = pd.DataFrame([row]).assign(p_value=1e-4, fdr=0.01, log2fc=1.2, leads=True, led_by="AKT1")
    >>> pn.pl.kinases(sets).title.text
    'Kinases: B vs A'
    """
    if (tested := of_kinases(_checked(sets, top, fdr))).empty:
        raise DataError(
            "No kinase was tested. That needs phosphosites, and three known substrates among them."
        )
    return per_contrast(tested, lambda rows: kinases_figure(rows, int(top), fdr))


def _checked(table: object, top: int, fdr: float) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or not {"size", "p_value", "fdr"} <= set(table.columns):
        raise DataError("Expected result.sets, or the table from pn.tl.enrichment(result_table, gene_sets).")
    if table.empty:
        raise DataError("No set was tested. Give pn.analyze annotations=, and read the result's warnings.")
    Parameter(kind=int, minimum=1, default=15).check(top, "top")
    Parameter(kind=float, minimum=1e-300, maximum=1, default=0.05).check(fdr, "fdr")
    return as_sets(table)


def _points(shown: pd.DataFrame, fdr: float) -> pd.DataFrame:
    """Give the rows to draw. A click names its set by ``collection``, ``name`` and ``contrast``."""
    # GO and Reactome have some names in common.
    is_ambiguous = shown.groupby("name")["collection"].transform("nunique") > 1
    data = shown.filter(["collection", "name", "contrast", "size", "n_hits", "fdr", "log2fc"]).assign(
        set=shown["name"].mask(is_ambiguous, shown["name"] + " (" + shown["collection"] + ")"),
        significance=minus_log10(shown["fdr"]) + 0.0,
        call=np.where(shown["fdr"] < fdr, shown["direction"].replace(_CALLS), NOT_CALLED),
    )
    data.attrs = {}
    return data.reset_index(drop=True)


def _options(data: pd.DataFrame, live: bool) -> dict[str, object]:
    calls = [call for call in _COLOURS if call in set(data["call"])]
    return {"sets": list(dict.fromkeys(data["set"])), "calls": calls, "live": live}


def enrichment_figure(
    sets: pd.DataFrame, top: int = 15, fdr: float = 0.05, *, leading: bool = True, live: bool = False
) -> Figure:
    """Prepare one contrast's leading sets or, if there are none or they are not wanted, its strongest."""
    leading = leading and bool(sets["leads"].any())
    led = sets.assign(n_led=list(map(len, followers(sets))))
    shown = (led[led["leads"]] if leading else led).sort_values(["fdr", "p_value"], kind="stable").head(top)
    data = _points(shown, fdr).assign(n_led=shown["n_led"].to_numpy())
    is_by_share = (sets["direction"] == "over-represented").all()
    subtitle = parts.sentences(
        f"{(sets['fdr'] < fdr).sum():,} of {counted(len(sets), 'set')} pass an FDR of {fdr:g} (dashed),",
        "by their share of hits." if is_by_share else "by the ranks of their members.",
        f"They form {counted(int(sets['leads'].sum()), 'group')}, each shown by its strongest set."
        if leading
        else "",
        parts.simulated_note(sets),
    )
    title = title_of("Leading sets" if leading else "Gene sets", sets)
    return Figure(_draw_strongest, data, title, subtitle, {"fdr": fdr, **_options(data, live)})


def across_figure(sets: pd.DataFrame, top: int = 20, fdr: float = 0.05, *, live: bool = False) -> Figure:
    """Prepare a grid of sets × contrasts."""
    key = ["collection", "name"]
    candidates = (sets[sets["leads"]] if sets["leads"].any() else sets).sort_values(
        ["fdr", "p_value"], kind="stable"
    )
    in_turn = candidates.iloc[np.argsort(candidates.groupby("contrast").cumcount().to_numpy(), kind="stable")]
    data = _points(in_turn[key].drop_duplicates().head(top).merge(sets, on=key), fdr)
    subtitle = parts.sentences(
        f"Each set leads in at least one comparison, and is coloured where it passes an FDR of {fdr:g}."
        if sets["leads"].any()
        else "No set is significant. These come nearest.",
        parts.simulated_note(sets),
    )
    options = {"contrasts": list(sets["contrast"].unique()), **_options(data, live)}
    return Figure(_draw_grid, data, "Leading sets in each comparison", subtitle, options)


def kinases_figure(sets: pd.DataFrame, top: int = 15, fdr: float = 0.05, *, live: bool = False) -> Figure:
    """Prepare `kinases` for the kinases of one contrast."""
    shown = sets.sort_values("p_value", kind="stable").head(top)
    data = _points(shown.sort_values("log2fc", ascending=False, kind="stable"), fdr)
    subtitle = parts.sentences(
        f"{(sets['fdr'] < fdr).sum():,} of {counted(len(sets), 'kinase')} pass an FDR of {fdr:g}.",
        "Numbers count the sites. Related kinases share sites, and cannot be told apart.",
        parts.simulated_note(sets),
    )
    return Figure(_draw_kinases, data, title_of("Kinases", sets), subtitle, _options(data, live))


def member_marks(points: Chart) -> Chart:
    """Mark a set's members in a volcano, so that they stand out among hits of either colour."""
    marks = points.mark_point(size=36, fill="#F0E442", stroke="black", strokeWidth=0.7, opacity=1)
    return marks.encode(x="x:Q", y="y:Q")


def _rows(sets: list[str]) -> alt.Y:
    axis = alt.Axis(labelLimit=300, ticks=False, labelPadding=11)
    return alt.Y("set:N", title=None, scale=alt.Scale(domain=sets), axis=axis)


def _marks(chart: Chart, calls: list[str], live: bool, *facts: alt.Tooltip) -> Chart:
    """Colour the marks by their call. In a widget, a click chooses the set."""
    colours = alt.Scale(domain=calls, range=[_COLOURS[call] for call in calls])
    size, fdr = (
        alt.Tooltip("size:Q", title="members tested"),
        alt.Tooltip("fdr:Q", title="FDR", format=".2~g"),
    )
    chart = chart.encode(
        color=alt.Color("call:N", title=None, scale=colours),
        tooltip=["name:N", "collection:N", size, fdr, *facts],
    )
    pick = alt.selection_point(name="pick", fields=["collection", "name"])
    return chart.add_params(pick) if live else chart


def _area(field: str, title: str) -> alt.Size:
    legend = alt.Legend(tickCount=3, symbolFillColor=UNCHANGED)
    return alt.Size(f"{field}:Q", title=title, scale=alt.Scale(range=[30, 260], zero=False), legend=legend)


def _draw_strongest(data: ChartData, fdr: float, sets: list[str], calls: list[str], live: bool) -> Chart:
    base = alt.Chart().encode(x=alt.X("significance:Q", title="−log10 FDR"), y=_rows(sets))
    dots = base.mark_circle(opacity=1, cursor="pointer").encode(size=_area("size", "Members tested"))
    stems = base.mark_rule(color=UNCHANGED).encode(x2=alt.datum(0))
    dots = _marks(dots, calls, live, alt.Tooltip("n_led:Q", title="similar sets"))
    chart = alt.layer(stems, parts.guide(x=float(-np.log10(fdr))), dots, data=data)
    return chart.properties(width=WIDTH, height=_ROW_HEIGHT * max(len(sets), 3))


def _draw_grid(data: ChartData, contrasts: list[str], sets: list[str], calls: list[str], live: bool) -> Chart:
    axis = alt.Axis(
        labelAngle=-35, labelLimit=220, ticks=False, grid=True, gridColor="#EDEFF2", labelPadding=6
    )
    x = alt.X("contrast:N", title=None, scale=alt.Scale(domain=contrasts), axis=axis)
    dots = alt.Chart(data).mark_circle(opacity=1, cursor="pointer")
    dots = _marks(
        dots.encode(x=x, y=_rows(sets), size=_area("significance", "−log10 FDR")),
        calls,
        live,
        alt.Tooltip("contrast:N"),
    )
    return dots.properties(
        width=_COLUMN_WIDTH * max(len(contrasts), 3), height=_ROW_HEIGHT * max(len(sets), 3)
    )


def _draw_kinases(data: ChartData, sets: list[str], calls: list[str], live: bool) -> Chart:
    x = alt.X("log2fc:Q", title="Median fold change of its sites (log2)", scale=alt.Scale(padding=22))
    base = alt.Chart().encode(x=x, y=_rows(sets))
    bars = _marks(base.mark_bar(cursor="pointer"), calls, live, alt.Tooltip("log2fc:Q", format=".2f"))
    counts = base.encode(text="size:Q")
    right = counts.transform_filter("datum.log2fc >= 0").mark_text(align="left", dx=4, color=GUIDE)
    left = counts.transform_filter("datum.log2fc < 0").mark_text(align="right", dx=-4, color=GUIDE)
    chart = alt.layer(bars, left, right, parts.guide(x=0), data=data)
    return chart.properties(width=WIDTH, height=_ROW_HEIGHT * max(len(sets), 3))
