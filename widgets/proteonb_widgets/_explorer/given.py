"""The state in which a Dataset with a contrast, or a finished result, opens."""

from __future__ import annotations

from dataclasses import replace

from proteonb.analysis import Result
from proteonb.analysis._request import Request
from proteonb.analysis._result import provenance
from proteonb.design._contrasts import Contrasts, is_overall, read_contrasts
from proteonb.errors import DesignError
from proteonb.workflow import stated_settings
from proteonb_widgets._explorer.data import Data
from proteonb_widgets._explorer.state import Attachment, Focus, State

_INPUT = "data = result.input  # Of the result that the widget was given."
_ANNOTATIONS = "the result's annotations"
_PROTEOME = "# proteins is the proteome that the result was adjusted for."


def showing(state: State, contrast: Contrasts) -> State:
    """Put a contrast on show. Of several, it is the first."""
    if contrast is None:
        return state
    if (outline := state.outline) is None:
        raise DesignError(f"The contrast cannot be shown. {state.obstacle}")
    shown: object = contrast
    if not is_overall(contrast) and len(outline.ds.groups) > 1:
        first = read_contrasts(outline.ds, contrast)[0]
        shown = first.pair or (contrast if isinstance(contrast, str) else next(iter(contrast)))
    is_planned = len(outline.ds.groups) == 1 and contrast == outline.contrast
    return replace(state, question=replace(state.question, contrast=None if is_planned else shown))  # type: ignore[arg-type]


def state_of(result: Result) -> State:
    """Repeat a result. What the plan would decide alike is left to it, and so follows later changes."""
    made = provenance(result)
    asked = made.request
    data = Data(result.input, _INPUT, left_out=frozenset(asked.exclude or ()), proposed=made.proposed)
    kept_elsewhere = ("contrast", "term", "by", "exclude", "keep", "proteins", "annotations")
    open_at_first = ("roles", "control", "design", "workflow")
    state = State(
        data,
        Request.from_mapping(asked.to_mapping() | dict.fromkeys((*kept_elsewhere, *open_at_first))),
        question=Focus(term=asked.term, by=asked.by),
        proteome=None if asked.proteins is None else Attachment("the proteome", asked.proteins, _PROTEOME),
        annotations=Attachment(_ANNOTATIONS, made.annotated.matching.annotations) if made.annotated else None,
    )
    if state.raw.shape[1] < data.used.shape[1]:
        state = replace(state, keep_all_groups=True)
    if state.outline is None or state.outline.roles != result.roles:
        state = state.asking(roles=asked.roles)
    if state.outline is None or state.outline.control != result.control:
        state = state.asking(control=result.control)
    if state.formula != result.design or asked.term:
        state = state.asking(design=result.design)
    state = showing(state, asked.contrast)
    planned, used = stated_settings(state.suggested), {"average_by": None, **stated_settings(result.workflow)}
    return state.asking(workflow={name: each for name, each in used.items() if each != planned.get(name)})
