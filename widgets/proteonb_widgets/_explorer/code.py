"""The Python that repeats the Explorer's state."""

from __future__ import annotations

from proteonb.analysis._code import SourceCode, script
from proteonb.analysis._request import Request
from proteonb.errors import ProteonbError
from proteonb_widgets._explorer.state import State


def code_of(state: State) -> str:
    """Write the script. It leaves ``data``, ``workflow``, ``processed``, ``table`` and ``hits`` behind."""
    data = state.loaded
    reading = (data.code, *([state.proteome.origin] if state.proteome else []))
    try:
        lines = [script(SourceCode(reading), state.study.decided, name="data"), "processed = result.dataset"]
        if state.question.label and state.label not in set(state.result.table["contrast"]):
            rule = state.rule
            lines.append(f"table = result.answer({state.label!r})")
            lines.append(f"hits = pn.tl.hits(table, fdr={rule.fdr!r}, min_log2fc={rule.min_log2fc!r})")
            if rule.is_strict:
                lines.append(f"hits = hits[hits['strict_fdr'] < {rule.fdr!r}]")
        elif state.question.by or len(state.study.pairs) > 1:
            lines += [f"{name} = {name}[{name}['contrast'] == {state.label!r}]" for name in ("table", "hits")]
    except ProteonbError:  # Nothing can be tested yet, but the values can be processed.
        selecting = (
            (f"data = data.select(samples={list(data.used.sample_names)!r})",) if data.excluded else ()
        )
        stated = Request(workflow=state.workflow, planned=False)
        lines = [script(SourceCode(reading, selecting), stated, tested=False, name="data")]
    if state.selection:
        lines.append(f"selection = {list(state.selection)!r}")
    if state.labels:
        lines.append(f"labels = {list(state.labels)!r}")
    return "".join(f"{line.rstrip()}\n" for line in lines)
