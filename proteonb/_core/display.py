"""How a Dataset shows itself, in a terminal and in a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.base import DatasetBase
from proteonb._core.history import Step
from proteonb._core.messages import counted
from proteonb._core.state import LAYERS

_CELL = 'style="text-align:left;padding:2px 10px;vertical-align:top"'


def headline(ds: DatasetBase) -> str:
    """Give the size, and say so if the data are simulated."""
    size = f"{counted(ds.shape[0], ds.noun)} × {counted(ds.shape[1], 'sample')}"
    return size + (" (simulated data)" if ds.info.get("simulated") else "")


def group_sizes(ds: DatasetBase) -> str:
    """List the groups with their sizes."""
    if not ds.groups:
        return "none (no sample sheet with a 'group' column)"
    sizes = ds.samples["group"].value_counts()
    return ", ".join(f"{name} ({sizes[name]})" for name in ds.groups)


def step_title(step: Step) -> str:
    """Spell a step with its parameters and seed, shortening long lists."""
    settings = {**step.params, "seed": step.seed}
    shown = [
        f"{name}=[{len(value)} items]" if isinstance(value, list) and len(value) > 6 else f"{name}={value}"
        for name, value in settings.items()
        if value is not None
    ]
    title = f"{step.step}: {step.method}" if step.method else step.step
    return title + (f" ({', '.join(shown)})" if shown else "")


def _layers(ds: DatasetBase) -> list[tuple[str, str, str]]:
    return [
        (name, ds.scale_of(name).label, f"{np.isnan(ds.to_numpy(name)).mean():.1%}")
        for name in LAYERS
        if name in ds._state.layers
    ]


def as_text(ds: DatasetBase) -> str:
    """Describe a Dataset in plain text."""
    layers = ", ".join(f"{name} ({scale}, {gaps} missing)" for name, scale, gaps in _layers(ds))
    lines = [f"Dataset of {headline(ds)}", f"  groups: {group_sizes(ds)}", f"  layers: {layers}"]
    for step in ds.history:
        lines.append(f"  - {step_title(step)}. {step.summary}".rstrip())
        lines.extend(f"    Caution: {caution}" for caution in step.cautions)
    return "\n".join(lines)


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Lay out rows of text, every cell escaped."""

    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag} {_CELL}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    return f'<table style="margin:6px 0"><thead>{row(header, "th")}</thead><tbody>{body}</tbody></table>'


def as_html(ds: DatasetBase) -> str:
    """Describe a Dataset in HTML, with every name escaped."""
    history = [
        (step_title(step), " ".join([step.summary, *(f"Caution: {text}" for text in step.cautions)]))
        for step in ds.history
    ]
    corner = pd.DataFrame(ds.to_numpy()[:5, :8], ds.ids[:5], ds.sample_names[:8])
    preview = corner.to_html(float_format="{:.5g}".format, na_rep="–", border=0)
    annotations = ", ".join([*layers.feature_table(ds).columns, *layers.sample_table(ds).columns]) or "none"
    # The two classes keep MathJax from typesetting a name with dollar signs.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><b>Dataset of {escape(headline(ds))}</b>'
        f"<div>Groups: {escape(group_sizes(ds))}</div><div>Annotations: {escape(annotations)}</div>"
        + html_table(("Layer", "Scale", "Missing"), _layers(ds))
        + html_table(("Step", "What happened"), history)
        + f"<details><summary>First values of the last layer</summary>{preview}</details></div>"
    )
