"""Charts of the evidence: chromatograms and the alignment of runs."""

from __future__ import annotations

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.selection import positions
from proteonb.errors import DataError
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, charted
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, MUTED, ORANGE, RED, SKY
from proteonb.xic import Quantification
from proteonb.xic._result import centroids, identified_apexes, peaks_of

_CURVES = {"rough": BLUE, "structuring": ORANGE, "start": RED, "bounds": GUIDE}


@charted
def chromatograms(result: Quantification, ion: str, *, runs: Sequence[str] | None = None) -> Figure:
    """Draw an ion's chromatogram in each run: the rough and structuring curves, the start and the bounds.

    The shaded area is the ion's abundance. A run without a value says why.

    Parameters
    ----------
    result
        From `proteonb.xic.quantify`.
    ion
        An id of ``result.ions``, such as ``"AEFVEVTK/2"``.
    runs
        The runs to draw; by default all, or for fractionated samples the fractions that show the ion.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_runs(n_ions=60, replicates=1)
    >>> result = pn.xic.quantify(study.runs, study.identifications)
    >>> pn.pl.xic.chromatograms(result, result.ions.features.index[0]).data["panel"].nunique()
    2
    """
    parts.check_result(result, Quantification, "xic.quantify")
    ions = result.by_run
    row = positions([ion], ions.ids, "ion")
    peaks, rows = peaks_of(result, ion), []
    runs = runs_of_interest(result, ion) if runs is None else runs
    for order, run in enumerate(ions.sample_names[positions(runs, ions.sample_names, "run")]):
        peak, trace = peaks.loc[run], result.chromatogram(ion, run)
        notes = [name.replace("_", " ") for name in ("transferred", "cut_off") if peak[name]]
        common = {"panel": f"{run} ({', '.join(notes)})" if notes else run, "order": order}
        rows += [{**common, "kind": "bounds", "rt": peak[end]} for end in ("left", "right") if len(trace)]
        if len(trace):
            rows.append({**common, "kind": "start", "rt": peak["start"]})
        else:
            rows.append({**common, "kind": "reason", "reason": peak["reason"].replace(", and ", ",\nand ")})
        for kind in ("rough", "structuring"):
            points = zip(trace["rt"], trace[kind], trace["in_peak"], strict=True)
            rows += [{**common, "kind": kind, "rt": rt, "y": y, "inside": inside} for rt, y, inside in points]
    data = pd.DataFrame(rows, columns=["panel", "order", "kind", "rt", "y", "inside", "reason"])
    data = data.astype({"rt": float, "y": float}).assign(inside=data["inside"].eq(True))
    facts = layers.feature_table(ions).iloc[row[0]]
    subtitle = parts.sentences(
        "" if np.isnan(facts["mz"]) else f"m/z {facts['mz']:.4f}.",
        "The shaded area is the abundance.",
        parts.simulated_note(ions),
    )
    return Figure(_draw_chromatograms, data, f"Chromatograms of {ion}", subtitle)


def runs_of_interest(result: Quantification, ion: str) -> list[str]:
    """List the runs, without the fractions in which no sample identified or quantified an ion."""
    runs, peaks = result.runs, peaks_of(result, ion)
    if "fraction" in runs:
        shows_ion = ((peaks["spectral_count"] > 0) | peaks["area"].notna()).to_numpy()
        runs = runs[runs["fraction"].isin(runs["fraction"][shows_ion])]
    return list(runs.index)


def _draw_chromatograms(data: ChartData) -> Chart:
    axis = alt.Axis(tickCount=4, grid=False, format="d")
    x = alt.X(
        "rt:Q", title="Retention time (s)", scale=alt.Scale(zero=False, nice=False, padding=6), axis=axis
    )
    y = alt.Y("y:Q", title="Intensity (linear)", stack=None, axis=alt.Axis(format="~s", tickCount=4))
    colour = parts.kind_colour("kind", _CURVES).legend(orient="top", symbolType="stroke")

    def of(*kinds: str) -> Chart:
        return alt.Chart().transform_filter(alt.FieldOneOfPredicate("kind", list(kinds)))

    layers = (
        of("rough").transform_filter("datum.inside").mark_area(color=SKY, opacity=0.35).encode(x, y),
        of("rough", "structuring").mark_line(strokeWidth=1.4).encode(x, y, colour),
        of("start", "bounds").mark_rule(strokeDash=[4, 3]).encode(x, colour),
        of("reason").mark_text(color=GUIDE, lineBreak="\n").encode(text="reason:N"),
    )
    chart = alt.layer(*layers, data=data).properties(width=165, height=105)
    header = alt.Header(labelLimit=180, labelPadding=3)
    facet = alt.Facet("panel:N", sort=alt.EncodingSortField("order", op="min"), title=None, header=header)
    return chart.facet(facet, columns=3, spacing=12).resolve_scale(x="independent")


@charted
def isotope_fit(result: Quantification, ion: str, run: str, *, rt: float | None = None) -> Figure:
    """Draw an ion's observed isotope peaks in one scan against the fitted theoretical pattern.

    Parameters
    ----------
    result, ion
        As in `chromatograms`.
    run, rt
        The run, and the scan's time in seconds; by default the apex.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_runs(n_ions=60, replicates=1)
    >>> result = pn.xic.quantify(study.runs, study.identifications)
    >>> pn.pl.xic.isotope_fit(result, *result.peaks["area"].idxmax()).title.text
    'Isotope fit in ...'
    """
    parts.check_result(result, Quantification, "xic.quantify")
    fit = result.isotope_fit(ion, run, rt)
    facts, margin = fit.attrs, 1.2 * (fit["mz"].iloc[1] - fit["mz"].iloc[0])
    ends = [fit["mz"].iloc[0] - margin, fit["mz"].iloc[-1] + margin]
    mz, heights = centroids(result, run, facts["scan"])
    is_other = (mz > ends[0]) & (mz < ends[1]) & ~np.isin(heights, fit["observed"])
    peaks = {
        "end": (ends, [0.0, 0.0]),
        "other centroids": (mz[is_other], heights[is_other]),
        **{kind: (fit["mz"].to_numpy(), fit[kind].to_numpy()) for kind in ("theoretical", "observed")},
    }
    frames = [
        pd.DataFrame({"kind": kind, "mz": at, "height": height})
        for kind, (at, height) in peaks.items()
        if len(at)
    ]
    subtitle = parts.sentences(
        f"{ion} at {facts['rt']:.1f} s.",
        "" if np.isnan(facts["cosine"]) else f"Cosine {facts['cosine']:.3f}.",
        f"The scan is rejected: {facts['rejected']}." if facts["rejected"] else "The scan is accepted.",
        parts.simulated_note(result.ions),
    )
    return Figure(_draw_isotope_fit, pd.concat(frames, ignore_index=True), f"Isotope fit in {run}", subtitle)


def _draw_isotope_fit(data: ChartData) -> Chart:
    colours = {"observed": BLUE, "theoretical": ORANGE, "other centroids": MUTED}
    base = alt.Chart().encode(
        x=alt.X(
            "mz:Q",
            title="m/z",
            scale=alt.Scale(zero=False, nice=False),
            axis=alt.Axis(grid=False, format=".1f"),
        ),
        y=alt.Y("height:Q", title="Intensity (linear)", axis=alt.Axis(format="~s", tickCount=4)),
    )
    peaks = base.encode(
        y2=alt.datum(0),
        color=parts.kind_colour("kind", colours, "top"),
        tooltip=["kind:N", alt.Tooltip("mz:Q", format=".4f"), alt.Tooltip("height:Q", format=".3~s")],
    )
    widths = {"theoretical": 16, "other centroids": 1.5, "observed": 3}
    sticks = (
        peaks.transform_filter(alt.FieldEqualPredicate(field="kind", equal=kind)).mark_rule(strokeWidth=width)
        for kind, width in widths.items()
    )
    # The invisible ends keep a margin beside the peaks.
    ends = base.transform_filter("datum.kind == 'end'").mark_point(opacity=0)
    return alt.layer(ends, *sticks, data=data).properties(width=HEIGHT + 50, height=170)


@charted
def alignment(result: Quantification, runs: Sequence[str] | None = None) -> Figure:
    """Draw the apex times of the ions identified in two runs against each other, with the fitted model.

    Parameters
    ----------
    result
        From `proteonb.xic.quantify`.
    runs
        The two runs; by default the first two, of one fraction if the samples are fractionated.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_runs(n_ions=60, replicates=1)
    >>> pn.pl.xic.alignment(pn.xic.quantify(study.runs, study.identifications)).title.text
    'Retention times'
    """
    parts.check_result(result, Quantification, "xic.quantify")
    ions = result.by_run
    runs = _default_pair(result) if runs is None else runs
    if isinstance(runs, str) or len(runs) != 2:
        raise DataError(f"An alignment is of two runs, not {runs!r}.")
    model, columns = result.rt_model(*runs), positions(runs, ions.sample_names, "run")
    x, y = identified_apexes(result)[:, columns].T
    drawn = parts.thin(x, y, limit=3000)
    along = np.linspace(x[drawn].min(), x[drawn].max(), 120)
    points = pd.DataFrame({"ion": ions.ids, "x": x.round(1), "y": y.round(1)})[drawn]
    data = pd.concat([points, pd.DataFrame({"x": along, "fit": model(along)})], ignore_index=True)
    subtitle = parts.sentences(
        f"{model.n_anchors:,} anchors. The model ({model.method}) brings their median distance from "
        f"{np.nanmedian(np.abs(y - x)):.1f} s to {model.error:.1f} s. Dashed: no drift.",
        parts.thinning_note(drawn, x, y),
        parts.simulated_note(ions),
    )
    return Figure(_draw_alignment, data, "Retention times", subtitle, {"runs": list(runs)})


def _default_pair(result: Quantification) -> list[str]:
    """Give the first two runs; of fractionated samples, the first two of one fraction if there are such."""
    runs = result.runs
    if "fraction" in runs and (repeated := runs["fraction"].duplicated()).any():
        runs = runs[runs["fraction"] == runs["fraction"][repeated].iloc[0]]
    return list(runs.index[:2])


def _draw_alignment(data: ChartData, runs: Sequence[str]) -> Chart:
    scale = alt.Scale(zero=False, nice=False, padding=8)
    x, y = (
        to(f"{f}:Q", title=f"Apex in {run} (s)", scale=scale)
        for to, f, run in zip((alt.X, alt.Y), "xy", runs, strict=True)
    )
    curve = alt.Chart().transform_filter("isValid(datum.fit)")
    layers = (
        curve.mark_line(color=GUIDE, strokeDash=[4, 3], strokeWidth=1).encode(x, y="x:Q"),
        alt.Chart().mark_circle(size=22, opacity=0.55).encode(x, y, tooltip=["ion:N"]),
        curve.mark_line(color=RED, strokeWidth=1.5).encode(x, y="fit:Q"),
    )
    return alt.layer(*layers, data=data).properties(width=HEIGHT + 50, height=HEIGHT)
