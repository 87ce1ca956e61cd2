"""The Python that repeats the Explorer's state."""

from __future__ import annotations

from proteonb.errors import ProteonbError
from proteonb_widgets._explorer.state import State


def code_of(state: State) -> str:
    """Write the script. It leaves ``data``, ``workflow``, ``processed``, ``table`` and ``hits`` behind."""
    lines = ["import proteonb as pn", "", state.loaded.code, f"workflow = pn.{state.workflow!r}"]
    try:
        lines += _analysis(state)
    except ProteonbError:  # Nothing can be tested yet, but the values can be processed.
        if state.loaded.excluded:
            lines.append(f"data = data.select(samples={list(state.loaded.used.sample_names)!r})")
        lines.append("processed = workflow.apply(data)")
    if state.selection:
        lines.append(f"selection = {list(state.selection)!r}")
    if state.labels:
        lines.append(f"labels = {list(state.labels)!r}")
    return "\n".join(lines) + "\n"


def _analysis(state: State) -> list[str]:
    study, proteome = state.study, state.proteome
    arguments = {
        "contrast": study.contrast,
        "term": study.term,
        "by": study.by,
        "control": study.control,
        "design": study.design,
        "exclude": study.left_out or None,
        "keep": study.kept or None,
    }
    stated = [f"    {name}={value!r}," for name, value in arguments.items() if value is not None]
    lines = ["result = pn.analyze(", "    data,", *stated, "    workflow=workflow,", ")"]
    if proteome:
        lines = [proteome.origin, *lines[:-1], "    proteins=proteins,", ")"]
    lines.append("processed = result.dataset")
    if study.by:
        lines.append(f"table = result.table[result.table['contrast'] == {state.label!r}]")
    elif state.is_pairwise and state.pair and len(study.pairs) > 1:
        lines.append(f"table = result.table[result.table['contrast'] == {' vs '.join(state.pair)!r}]")
    else:
        lines.append("table = result.table")
    lines.append(f"hits = pn.tl.hits(table, fdr={state.fdr!r}, min_log2fc={state.min_log2fc!r})")
    if state.strict:
        lines.append(f"hits = hits[hits['strict_fdr'] < {state.fdr!r}]")
    return lines
