"""How a result shows itself in a notebook."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

from proteonb._core.display import html_table
from proteonb.analysis._decisions import Plan
from proteonb.design._check import Check
from proteonb.errors import WriteError
from proteonb.tl._hits import HitRule

_MOST_VOLCANOES = 6
_WARNING = "border-left:4px solid #d97706;background:#d977061f;padding:6px 10px;margin:6px 0"


@dataclass(frozen=True)
class Display:
    """HTML before and after a picture, which is a PNG at twice its size."""

    before: str
    picture: bytes
    after: str

    def as_html(self) -> str:
        source = f"data:image/png;base64,{b64encode(self.picture).decode()}"
        image = f'<img alt="Volcano plot" width="{self._width}" style="max-width:100%" src="{source}">'
        return _block(self.before + (image if self.picture else "") + self.after)

    def publish(self, text: str) -> None:
        """Give the picture an output of its own, since JupyterLab's export removes pictures from HTML."""
        from IPython.display import publish_display_data

        publish_display_data({"text/html": _block(self.before), "text/plain": text})
        if self.picture:
            about = {"image/png": {"width": self._width, "alt": "Volcano plot"}}
            publish_display_data({"image/png": b64encode(self.picture).decode()}, about)
        publish_display_data({"text/html": _block(self.after)})

    @property
    def _width(self) -> int:
        return int.from_bytes(self.picture[16:20]) // 2


def _block(content: str) -> str:
    """The two classes keep MathJax from typesetting a name with dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore" style="max-width:960px">{content}</div>'


def display_of(
    verdict: str,
    checks: Sequence[Check],
    plan: Plan,
    table: pd.DataFrame,
    rule: HitRule,
    questions: Mapping[str, str],
) -> Display:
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
    try:
        picture = _volcano(table, rule)
    except WriteError:
        picture = b""
        warnings += "<p>The memory limit allows no picture here. pn.pl.volcano(result.table) needs none.</p>"
    after = (
        f"{asked}<details open><summary>The plan</summary>{plan._repr_html_()}</details>"
        f"<details><summary>Other checks: {n_notes} with a note, {len(others) - n_notes} passed</summary>"
        f"{html_table(('Check', 'Status', 'Finding'), others)}</details>"
    )
    return Display(lines + warnings, picture, after)


def _warning(check: Check) -> str:
    text = f"<b>{escape(check.name.capitalize())}.</b> {escape(check.message)}"
    if check.details:
        listed = html_table(("Samples", "Finding"), check.details)
        text += f"<details><summary>All {len(check.details)}</summary>{listed}</details>"
    return f'<div style="{_WARNING}">{text}</div>'


def _volcano(table: pd.DataFrame, rule: HitRule) -> bytes:
    """Draw a still picture, which shows in any notebook viewer and needs no script."""
    from proteonb import pl
    from proteonb.pl._vega import converted

    shown = table[table["contrast"].isin(table["contrast"].unique()[:_MOST_VOLCANOES])]
    if shown["p_value"].isna().all():
        return b""
    chart = pl.volcano(shown, **rule.for_charts)
    return converted(chart.to_dict(), "png", scale=2)
