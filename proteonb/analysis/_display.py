"""How a result shows itself in a notebook."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd

from proteonb._core.display import html_table
from proteonb.analysis._decisions import Plan
from proteonb.design._check import Check
from proteonb.errors import WriteError
from proteonb.tl._hits import HitRule

_MOST_VOLCANOES = 6
_WARNING = "border-left:4px solid #d97706;background:#d977061f;padding:6px 10px;margin:6px 0"


def as_html(
    verdict: str,
    checks: Sequence[Check],
    plan: Plan,
    table: pd.DataFrame,
    rule: HitRule,
    questions: Mapping[str, str],
) -> str:
    """Show the verdict, the warnings, a volcano and the plan. The other checks fold out."""
    lines = "".join(f'<p style="margin:4px 0"><b>{escape(line)}</b></p>' for line in verdict.splitlines())
    warnings = "".join(_warning(check) for check in checks if check.status == "warning")
    asked = ""
    if len(questions) > table["contrast"].nunique():
        listed = html_table(
            ("Question", "result.answer(…)"),
            [(sentence, repr(label)) for label, sentence in questions.items()],
        )
        asked = f"<details open><summary>The design's questions</summary>{listed}</details>"
    others = [(check.name, check.status, check.message) for check in checks if check.status != "warning"]
    n_notes = sum(check.status == "note" for check in checks)
    # The two classes keep MathJax from typesetting a name with dollar signs.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="max-width:960px">'
        f"{lines}{warnings}{_volcano(table, rule)}{asked}"
        f"<details open><summary>The plan</summary>{plan._repr_html_()}</details>"
        f"<details><summary>Other checks: {n_notes} with a note, {len(others) - n_notes} passed</summary>"
        f"{html_table(('Check', 'Status', 'Finding'), others)}</details></div>"
    )


def _warning(check: Check) -> str:
    text = f"<b>{escape(check.name.capitalize())}.</b> {escape(check.message)}"
    if check.details:
        listed = html_table(("Samples", "Finding"), check.details)
        text += f"<details><summary>All {len(check.details)}</summary>{listed}</details>"
    return f'<div style="{_WARNING}">{text}</div>'


def _volcano(table: pd.DataFrame, rule: HitRule) -> str:
    """Draw a still picture, which shows in any notebook viewer and needs no script."""
    from proteonb import pl
    from proteonb.pl._vega import converted

    shown = table[table["contrast"].isin(table["contrast"].unique()[:_MOST_VOLCANOES])]
    if shown["p_value"].isna().all():
        return ""
    chart = pl.volcano(shown, **rule.for_charts)
    try:
        picture = converted(chart.to_dict(), "png", scale=2)
    except WriteError:
        return "<p>The memory limit allows no picture here. pn.pl.volcano(result.table) needs none.</p>"
    width = int.from_bytes(picture[16:20]) // 2
    source = f"data:image/png;base64,{b64encode(picture).decode()}"
    return f'<img alt="Volcano plot" width="{width}" style="max-width:100%" src="{source}">'
