"""What the charts of a result table share: the kind of question, and the points with their calls."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import altair as alt
import numpy as np
import pandas as pd

from proteonb._core.levels import LEVELS, PROTEIN
from proteonb.numerics import Array, Mask
from proteonb.pl import _parts as parts
from proteonb.pl._chart import Chart, Figure, panels
from proteonb.pl._names import change_in_words, protein_labels, rows_named
from proteonb.pl._theme import CHANGED, GREEN, GUIDE, HIGHER, LOWER, UNCHANGED
from proteonb.tl._hits import directions, question_of

Names = str | Iterable[str]
NOT_CALLED = "not significant"
_COLOURS = {"higher": HIGHER, "lower": LOWER, "changed": CHANGED, NOT_CALLED: UNCHANGED}
_MANY_HITS, _FEW_POINTS = 1000, 200
_NEARLY_CLEAR = "14"  # An alpha channel, in hexadecimal.
_SEEN = np.array(["both groups", "one group only"], dtype=object)


@dataclass(frozen=True)
class Effect:
    """What the ``log2fc`` of one contrast's rows means.

    Attributes
    ----------
    is_joint
        Whether an F-test asked about several effects, of which the table has the largest.
    is_fold_change
        Whether it is a ratio of two levels, and no slope, term or interaction.
    direction
        What is over what, if that is known.
    noun
        What a row is called.
    """

    is_joint: bool
    is_fold_change: bool
    direction: str
    noun: str

    @classmethod
    def of(cls, table: pd.DataFrame) -> Effect:
        """Read it from the record of the tests."""
        question = question_of(table)
        is_joint = bool(question.get("joint"))
        is_other = is_joint or question.get("term") or question.get("kind") in ("trend", "interaction")
        noun = LEVELS.get(table.attrs.get("level", ""), PROTEIN).noun
        return cls(is_joint, not is_other, question.get("direction") or "", noun)

    @property
    def name(self) -> str:
        if self.is_joint:
            return "Size of the largest effect (log2)"
        return "Fold change (log2)" if self.is_fold_change else "Effect (log2)"

    @property
    def title(self) -> str:
        """The title of its axis."""
        return f"{self.name}: {self.direction}" if self.direction else self.name

    def values(self, table: pd.DataFrame) -> Array:
        """Give the numbers to draw. The sign of an F-test's largest effect means nothing."""
        log2fc = table["log2fc"].to_numpy(dtype=float)
        return np.abs(log2fc) if self.is_joint else log2fc

    def in_one_group(self, table: pd.DataFrame) -> Mask:
        """Mark the rows whose fold change is not a measured one."""
        question = question_of(table)
        if self.is_joint or question.get("kind") == "interaction":
            counts = table.filter([f"n_observed_{level}" for level in question.get("levels", ())])
            return (counts.to_numpy() == 0).any(axis=1)
        if "only_in" not in table or not self.is_fold_change:
            return np.zeros(len(table), dtype=bool)
        is_lacking = (table["only_in"].fillna("") != "").to_numpy()
        if "p_value" not in table or (is_untested := table["p_value"].isna().to_numpy()).all():
            return is_lacking
        # A ratio without a test comes from the intensities behind a failed quantification.
        return is_lacking & ~(is_untested & table["log2fc"].notna().to_numpy())


def per_contrast(table: pd.DataFrame, prepare: Callable[[pd.DataFrame], Figure]) -> Chart:
    """Draw a panel for each contrast."""
    names = table["contrast"].unique() if "contrast" in table else []
    if len(names) <= 1:
        return prepare(table).chart()
    return panels([prepare(table[table["contrast"] == name]).chart() for name in names])


def title_of(kind: str, table: pd.DataFrame) -> str:
    """Title one contrast's chart."""
    return f"{kind}: {table['contrast'].iloc[0]}" if "contrast" in table and len(table) else kind


def minus_log10(p_value: pd.Series) -> Array:
    """Give the volcano's height. A p-value that underflowed to zero stands just above the rest."""
    p = p_value.to_numpy(dtype=float)
    return -np.log10(np.where(p == 0, max(p[p > 0].min(initial=1) / 10, 1e-320), p))


def called_points(
    table: pd.DataFrame,
    x: Array,
    y: Array,
    *,
    fdr: float,
    min_log2fc: float,
    strict: bool,
    keep: Mask | None,
    limit: int,
    label: Names = (),
) -> tuple[pd.DataFrame, str]:
    """Give the points to draw, hits last so that they lie on top, and the subtitle.

    The rows in `keep` and `label` are drawn even in the dense core.
    """
    effect, direction = Effect.of(table), directions(table, fdr, min_log2fc)
    has_tiers = "strict_fdr" in table and not effect.is_joint  # An F-test's strict_fdr repeats its fdr.
    is_strict = (direction != 0) & (table["strict_fdr" if has_tiers else "fdr"] < fdr).to_numpy()
    if strict:
        direction = np.where(is_strict, direction, 0)
    shows_tiers = has_tiers and not strict
    is_hit, chosen = direction != 0, rows_named(table, label, effect.noun)
    drawn = parts.thin(x, y, is_hit | chosen | (False if keep is None else keep), limit)
    prominence = is_hit.astype(int) + is_strict
    order = np.flatnonzero(drawn)[np.argsort(prominence[drawn], kind="stable")]
    rows = table.iloc[order]
    calls = [NOT_CALLED, "changed", "changed"] if effect.is_joint else [NOT_CALLED, "higher", "lower"]
    one_group = effect.in_one_group(rows)
    data = pd.DataFrame(
        {
            "protein": rows.index.astype(str).to_numpy(),
            "name": protein_labels(rows.index, rows),
            "x": x[order].round(4),
            "y": y[order].round(4),
            "log2fc": rows["log2fc"].to_numpy(dtype=float).round(4),
            "fdr": rows["fdr"].to_numpy(),
            "call": np.array(calls, dtype=object)[direction[order]],
            "seen": _SEEN[one_group.astype(int)],
            "note": _notes(rows, one_group),
            "chosen": chosen[order],
        }
    )
    if shows_tiers:
        data["tier"] = np.array(["none", "ordinary", "strict"], dtype=object)[prominence[order]]
    if keep is not None:
        data["selected"] = keep[order]
    undrawn = int((np.isnan(x) | np.isnan(y)).sum())
    subtitle = parts.sentences(
        _count_of_calls(direction, effect, fdr, min_log2fc, strict and has_tiers),
        f"Strict tier: {is_strict.sum():,}." if shows_tiers and is_hit.any() else "",
        f"Not drawn: {undrawn:,} without an estimate." if undrawn else "",
        parts.thinning_note(drawn, x, y),
        parts.simulated_note(table),
    )
    return data, subtitle


def _count_of_calls(
    direction: np.ndarray, effect: Effect, fdr: float, min_log2fc: float, strict: bool
) -> str:
    rule = f"{fdr * 100:g}% {'strict ' if strict else ''}FDR"
    if min_log2fc:
        rule += f" and |log2 fold change| ≥ {min_log2fc:g}"
    if effect.is_joint:
        return f"{(direction != 0).sum():,} changed at {rule}."
    return f"{(direction > 0).sum():,} higher and {(direction < 0).sum():,} lower at {rule}."


def where_seen(only_in: str) -> str:
    """Word a row's lack of values. Among three or more groups, several may have them."""
    return f"only in {only_in}" if only_in else "absent from a group"


def _notes(rows: pd.DataFrame, one_group: Mask) -> np.ndarray:
    """Say where each row of one group was seen, with the bound of its change if it has one."""
    notes = np.full(len(rows), "", dtype=object)
    if one_group.any():
        facts = rows[one_group].reindex(columns=["only_in", "log2fc", "ci_low", "ci_high"])
        notes[one_group] = [
            where_seen(group)
            + (f"; {change_in_words(log2fc, low, high)}" if np.isinf([low, high]).any() else "")
            for group, log2fc, low, high in facts.itertuples(index=False)
        ]
    return notes


@dataclass(frozen=True)
class PointStyle:
    """What `point_layers` needs to know of `called_points`. A widget redraws only when this changes."""

    effect: Effect
    has_tiers: bool
    has_one_group: bool
    sizes: tuple[int, int]
    live: bool

    @classmethod
    def of(cls, table: pd.DataFrame, points: pd.DataFrame) -> PointStyle:
        """Read it from a table and its points."""
        has_one_group = bool((points["seen"] == _SEEN[1]).any())
        return cls(
            Effect.of(table), "tier" in points, has_one_group, _point_sizes(points), "selected" in points
        )


def _point_sizes(points: pd.DataFrame) -> tuple[int, int]:
    """Give the area of a hit's mark and of the others'."""
    if len(points) < _FEW_POINTS:
        return 50, 45
    return (14, 10) if (points["call"] != NOT_CALLED).sum() > _MANY_HITS else (30, 16)


def point_layers(x: alt.X, y: alt.Y, style: PointStyle) -> list[Chart]:
    """Draw `called_points`; in a widget, with a brush, a click and rings around the selection."""
    effect, sizes = style.effect, style.sizes
    calls = ["changed", NOT_CALLED] if effect.is_joint else ["higher", "lower", NOT_CALLED]
    is_hit = f"datum.call != '{NOT_CALLED}'"
    tooltip = [
        alt.Tooltip("protein:N", title=effect.noun),
        "name:N",
        alt.Tooltip(
            "log2fc:Q", title="log2 fold change" if effect.is_fold_change else "effect", format=".3~g"
        ),
        alt.Tooltip("fdr:Q", title="FDR", format=".2~g"),
    ]
    points = (
        alt.Chart()
        .mark_point(filled=True, strokeWidth=1)
        .encode(
            x=x,
            y=y,
            opacity=alt.condition(is_hit, alt.value(0.9), alt.value(0.35)),
            size=alt.condition(is_hit, alt.value(sizes[0]), alt.value(sizes[1])),
        )
    )
    if style.has_tiers:
        tooltip.append(alt.Tooltip("tier:N"))
        points = points.transform_calculate(kind=f"{is_hit} ? datum.call + ', ' + datum.tier : datum.call")
        points = points.encode(**_tier_colours(calls[:-1]))
    else:
        colours = alt.Scale(domain=calls, range=[_COLOURS[call] for call in calls])
        points = points.encode(color=alt.Color("call:N", scale=colours, title=None))
    if style.has_one_group:
        tooltip.append(alt.Tooltip("note:N"))
        shapes = alt.Scale(domain=list(_SEEN), range=["circle", "triangle-up"])
        legend = alt.Legend(title="Measured in", symbolFillColor=GUIDE)
        if not effect.is_fold_change:
            legend.labelExpr = f"datum.label == '{_SEEN[0]}' ? 'all groups' : 'some groups'"
        points = points.encode(shape=alt.Shape("seen:N", scale=shapes, legend=legend))
    points = points.encode(tooltip=tooltip)
    if not style.live:
        return [points]
    gestures = alt.selection_interval(name="brush"), alt.selection_point(name="pick", fields=["protein"])
    rings = alt.Chart().mark_point(size=110, color=GREEN, strokeWidth=2, opacity=1).encode(x=x, y=y)
    return [rings.transform_filter("datum.selected"), points.add_params(*gestures)]


def _tier_colours(calls: list[str]) -> dict[str, alt.SchemaBase]:
    """Make strict hits solid and ordinary ones hollow, which also tells them apart in grey print."""
    fill_and_stroke = {}
    for call in calls:
        colour = _COLOURS[call]
        fill_and_stroke[f"{call}, strict"] = colour, colour
        fill_and_stroke[f"{call}, ordinary"] = colour + _NEARLY_CLEAR, colour
    fill_and_stroke[NOT_CALLED] = UNCHANGED, "transparent"
    fills, strokes = zip(*fill_and_stroke.values(), strict=True)
    kinds = list(fill_and_stroke)
    return {
        "fill": alt.Fill("kind:N", scale=alt.Scale(domain=kinds, range=list(fills)), title=None),
        "stroke": alt.Stroke("kind:N", scale=alt.Scale(domain=kinds, range=list(strokes)), title=None),
    }
