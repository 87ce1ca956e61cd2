"""Charts of one pair of runs."""

from __future__ import annotations

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.messages import check_choice, counted
from proteonb.ion_bias import PairFit, charge_tests
from proteonb.ion_bias._diagnostics import quartile_bias, ratios_by_charge
from proteonb.ion_bias._pair import known_variables, remaining_curve
from proteonb.numerics import Array
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, ChartData, Figure, charted, panels, themed
from proteonb.pl._theme import BLUE, GUIDE, HEIGHT, MUTED, ORANGE, RED, WIDTH

NAMES = {
    "abundance": "Abundance",
    "rt": "Retention time",
    "mz": "m/z",
    "length": "Length",
    "charge_density": "Charge density",
    "mobile_protons": "Mobile protons",
}
_UNITS = {
    "abundance": "log10",
    "rt": "s",
    "mz": "Th",
    "length": "residues",
    "charge_density": "z/√L",
    "mobile_protons": "count",
}
_SETS = np.array(["other ions", "common set"], dtype=object)
_SMALL_WIDTH, _SMALL_HEIGHT, _SMALL_POINTS = 135, 105, 600
M_TITLE = "M (log2 ratio)"
QUARTILE_X = alt.X("quartile:O", title="Quartile of retention time", axis=alt.Axis(labelAngle=0))
QUARTILE_TITLE = "Median M less the overall median (log2)"


def _axis_title(variable: str) -> str:
    return f"{NAMES[variable]} ({_UNITS[variable]})" if variable in NAMES else variable


def _label(fit: PairFit) -> str:
    return f"{fit.runs[0]} / {fit.runs[1]}"


def _stage(fit: PairFit, step: int | None) -> str:
    step = len(fit.order) if step is None else step
    return f"after step {step}" if step else "before"


def _limit(fits: Sequence[PairFit]) -> float:
    """Give one range of M for all steps, on which curves are not dwarfed by a few outliers."""
    return float(np.ceil(2.4 * max(fit.m(0).abs().quantile(0.97) for fit in fits)) / 2) or 1.0


def _sample(fit: PairFit, step: int | None) -> pd.DataFrame:
    """Give some ions' M and variables, the latter under neutral field names."""
    table = fit.variables.set_axis([f"x{at}" for at in range(len(fit.order))], axis=1).assign(y=fit.m(step))
    return table.iloc[parts.evenly(len(table), _SMALL_POINTS)].round(3).reset_index(drop=True)


def _small(fit: PairFit, name: str, curve: Array, limit: float, colour: str, first: bool) -> Chart:
    field = f"x{fit.variables.columns.get_loc(name)}"
    extent = [float(np.nan_to_num(end)) for end in (fit.variables[name].min(), fit.variables[name].max())]
    scale = alt.Scale(domain=extent, nice=False, zero=False, padding=4)
    x = alt.X(f"{field}:Q", title=_axis_title(name), scale=scale, axis=alt.Axis(tickCount=3, grid=False))
    axis = alt.Axis(labels=first, ticks=first, tickCount=3)
    y = alt.Y("y:Q", title=M_TITLE if first else None, scale=alt.Scale(domain=[-limit, limit]), axis=axis)
    line = pd.DataFrame({field: curve[0], "y": curve[1]}).round(4)
    return alt.layer(
        alt.Chart().mark_circle(size=7, opacity=0.45, color=MUTED, clip=True).encode(x=x, y=y),
        alt.Chart(line).mark_line(color=colour, strokeWidth=2.2, clip=True).encode(x=x, y=y),
    ).properties(width=_SMALL_WIDTH, height=_SMALL_HEIGHT)


def _row(charts: Sequence[Chart], points: pd.DataFrame, title: str) -> Chart:
    return alt.hconcat(*charts, data=points, spacing=12, title=alt.TitleParams(title, fontSize=12, offset=4))


def _sample_note(fits: Sequence[PairFit]) -> str:
    sampled = any(len(fit.ions) > _SMALL_POINTS for fit in fits)
    return (
        f"A sample of {_SMALL_POINTS} ions is drawn; outliers are clipped."
        if sampled
        else "Outliers are clipped."
    )


def variables(fits: PairFit | Sequence[PairFit]) -> Chart:
    """Draw M against each variable with its curve, before and after the removal. A flat curve is no bias.

    Parameters
    ----------
    fits
        From `proteonb.ion_bias.fit_pair`. Several pairs are drawn together, on one scale.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.ion_bias.fit_pair(pn.datasets.simulate_ions(n_ions=300).dataset)
    >>> len(pn.pl.ion_bias.variables(fit).vconcat)
    2
    """
    fits = list(fits) if isinstance(fits, list | tuple) and fits else [fits]  # type: ignore[list-item]
    for fit in fits:
        parts.check_result(fit, PairFit, "ion_bias.fit_pair")
    limit, rows = _limit(fits), []
    for fit in fits:
        for step, stage, colour in ((0, "before", RED), (None, "after", BLUE)):
            charts = [
                _small(fit, name, remaining_curve(fit, values.to_numpy(), step), limit, colour, at == 0)
                for at, (name, values) in enumerate(fit.variables.items())
            ]
            rows.append(_row(charts, _sample(fit, step), f"{_label(fit)}, {stage}"))
    subtitle = parts.sentences(_sample_note(fits), parts.simulated_note(fits[0].ions))
    return themed(alt.vconcat(*rows), "M against each variable", subtitle)


def steps(fit: PairFit) -> Chart:
    """Draw the whole removal: a row per step, and a panel per remaining variable with its curve and deviance.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.ion_bias.fit_pair(pn.datasets.simulate_ions(n_ions=300).dataset)
    >>> [len(row.hconcat) for row in pn.pl.ion_bias.steps(fit).vconcat]
    [6, 5, 4, 3, 2, 1]
    """
    parts.check_result(fit, PairFit, "ion_bias.fit_pair")
    limit, deviances, rows = _limit([fit]), fit.deviances, []
    for step, winner in enumerate(fit.order, start=1):
        charts: list[Chart] = []
        # Last to first, so that a variable keeps its column from row to row.
        for name in fit.order[step - 1 :][::-1]:
            curve, won = fit.curve(name, step), name == winner
            chart = _small(fit, name, np.array([curve.index, curve]), limit, RED if won else BLUE, not charts)
            heading = alt.TitleParams(
                f"deviance {deviances.loc[step, name]:.4f}", fontSize=11, frame="group", offset=2
            )
            if won:
                heading["color"] = RED
            else:
                heading["fontWeight"] = 400
            charts.append(chart.properties(title=heading))
        rows.append(_row(charts, _sample(fit, step - 1), f"Step {step}: {NAMES.get(winner, winner)}"))
    subtitle = parts.sentences(
        f"The deviance starts at {fit.steps['deviance'].iloc[0]:.4f}. Each step removes the red curve.",
        _sample_note([fit]),
        parts.simulated_note(fit.ions),
    )
    return themed(alt.vconcat(*rows), f"Stepwise removal: {_label(fit)}", subtitle)


def charges(fit: PairFit) -> Chart:
    """Draw M by charge state, before and after, with Wilcoxon's p-value for every two states.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.ion_bias.fit_pair(pn.datasets.simulate_ions(n_ions=300).dataset)
    >>> pn.pl.ion_bias.charges(fit).title.text
    'M by charge: A1 / A2'
    """
    parts.check_result(fit, PairFit, "ion_bias.fit_pair")
    charts = []
    for step, stage, colour in ((0, "Before", RED), (None, "After", BLUE)):
        states = ratios_by_charge(fit, step)
        table = parts.box_statistics_of(states.values()).assign(charge=[f"{state}+" for state in states])
        lines = [
            f"{test.charge}+ vs {test.other}+: p "
            + ("< 1e-300" if test.p_value < 1e-300 else f"= {test.p_value:.2g}")
            for test in charge_tests(fit, step=step).itertuples()
        ]
        x = alt.X("charge:N", title="Charge", sort=None, axis=alt.Axis(labelAngle=0))
        chart = alt.layer(parts.guide(y=0), parts.boxes(table, x, M_TITLE, alt.ColorValue(colour), size=28))
        heading = alt.TitleParams(
            stage, subtitle=lines or "One charge state only", fontSize=12, frame="group"
        )
        charts.append(chart.properties(width=240, height=HEIGHT, title=heading))
    subtitle = parts.sentences(
        parts.BOX_NOTE, "Wilcoxon rank-sum tests, unadjusted.", parts.simulated_note(fit.ions)
    )
    return themed(panels(charts).resolve_scale(y="shared"), f"M by charge: {_label(fit)}", subtitle)


@charted
def ma(fit: PairFit, *, step: int | None = None, variable: str = "abundance") -> Figure:
    """Draw M against abundance after some steps, with the curve that is left.

    Parameters
    ----------
    fit
        From `proteonb.ion_bias.fit_pair`.
    step
        How many steps to take first; by default all.
    variable
        Draw against this variable instead.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.ion_bias.fit_pair(pn.datasets.simulate_ions(n_ions=300).dataset)
    >>> pn.pl.ion_bias.ma(fit, step=1).title.text
    'MA, after step 1'
    """
    parts.check_result(fit, PairFit, "ion_bias.fit_pair")
    known = known_variables(fit)
    check_choice("variable", variable, known)
    x, y, limit = known[variable], fit.m(step).to_numpy(), _limit([fit])
    drawn, curve = parts.thin(x, y, limit=3000), remaining_curve(fit, x, step)
    points = {
        "ion": fit.ions.index,
        "x": x.round(4),
        "y": y.round(4),
        "set": _SETS[fit.ions["common"].astype(int)],
    }
    data = pd.concat(
        [pd.DataFrame(points)[drawn], pd.DataFrame({"x": curve[0], "fit": curve[1]})], ignore_index=True
    )
    beyond = int((np.abs(y) > limit).sum())
    subtitle = parts.sentences(
        f"{_label(fit)}.",
        f"{counted(beyond, 'ion')} beyond the axis." if beyond else "",
        parts.thinning_note(drawn, x, y),
        parts.simulated_note(fit.ions),
    )
    kind = "MA" if variable == "abundance" else f"M against {NAMES.get(variable, variable).lower()}"
    options = {"title": _axis_title(variable), "limit": limit}
    return Figure(_draw_ma, data, f"{kind}, {_stage(fit, step)}", subtitle, options)


def _draw_ma(data: ChartData, title: str, limit: float) -> Chart:
    x = alt.X("x:Q", title=title, scale=alt.Scale(zero=False, nice=False, padding=6))
    y = alt.Y("y:Q", title=M_TITLE, scale=alt.Scale(domain=[-limit, limit]))
    colour = parts.kind_colour("set", {"common set": BLUE, "other ions": ORANGE})
    tooltip = ["ion:N", alt.Tooltip("y:Q", title="M", format=".2f")]
    points = alt.Chart().mark_circle(size=12, opacity=0.35, clip=True).encode(x, y, colour, tooltip=tooltip)
    curve = alt.Chart().mark_line(color=RED, strokeWidth=2.5, clip=True).encode(x=x, y="fit:Q")
    layers = points, parts.guide(y=0), curve.transform_filter("isValid(datum.fit)")
    return alt.layer(*layers, data=data).properties(width=WIDTH - 50, height=HEIGHT - 30)


def quartiles_figure(fit: PairFit, step: int | None) -> Figure:
    """Prepare the bias by quartile of retention time for one pair, before and at a step."""
    times = known_variables(fit).get("rt", np.full(len(fit.ions), np.nan))
    biases = [quartile_bias(fit.m(at).to_numpy(), times) for at in (0, step)]
    data = pd.DataFrame(
        {"stage": np.repeat(["before", "now"], 4), "quartile": [1, 2, 3, 4] * 2, "bias": np.ravel(biases)}
    )
    subtitle = "The ions have no retention times." if np.isnan(times).all() else f"{_label(fit)}."
    return Figure(
        _draw_quartiles,
        data,
        f"Retention-time bias, {_stage(fit, step)}",
        parts.sentences(subtitle, parts.simulated_note(fit.ions)),
    )


def _draw_quartiles(data: ChartData) -> Chart:
    stages = alt.Scale(domain=["before", "now"], range=[GUIDE, BLUE])
    lines = (
        alt.Chart()
        .mark_line(point=True)
        .encode(
            x=QUARTILE_X,
            y=alt.Y("bias:Q", title=QUARTILE_TITLE),
            color=alt.Color("stage:N", scale=stages, title=None, legend=alt.Legend(orient="bottom")),
            tooltip=["stage:N", alt.Tooltip("bias:Q", format=".3f")],
        )
    )
    return alt.layer(parts.guide(y=0), lines, data=data).properties(width=220, height=HEIGHT - 30)
