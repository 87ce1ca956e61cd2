"""Keeping a normalization that the user made before the analysis, or saying that it was replaced.

An analysis starts from the raw values. A normalization that wrote a later layer is therefore repeated on the
study's samples, and one that rewrote the raw values is not followed by a second.
"""

from __future__ import annotations

from dataclasses import dataclass

from proteonb import methods
from proteonb._core import layers
from proteonb._core.messages import silenced
from proteonb.analysis._decisions import Decision
from proteonb.analysis._request import Request
from proteonb.dataset import Dataset
from proteonb.design._check import Check
from proteonb.errors import ProteonbError
from proteonb.workflow import Workflow, stated_settings

# The key of `Dataset.info` that keeps the method of a dropped layer, so that it is saved with the raw data.
_KEY = "own_normalization"


@dataclass(frozen=True)
class OwnNormalization:
    """The user's method, and the settings that keep it, which are empty if it cannot be repeated."""

    name: str
    settings: dict[str, object]

    def is_in(self, workflow: Workflow) -> bool:
        return bool(self.settings) and workflow == workflow.replace(**self.settings)


def raw_values(ds: Dataset) -> Dataset:
    """Drop the processed layers, and note the normalization that was among them."""
    raw = layers.drop_from(ds, "transformed")
    if raw is ds:
        return ds
    info = {key: value for key, value in ds.info.items() if key != _KEY}
    for step in (step for step in ds.history if step.layer and step.method):
        if step.step == "normalize" or (
            step.step == "transform" and step.method in _normalizing_transforms()
        ):
            settings = {step.step: {"method": step.method, **step.params}}
            kept = settings if _can_repeat(raw, **settings) else {}
            info[_KEY] = {"name": step.method, "level": ds.level, "settings": kept}
    return layers.with_state(raw, info=info)


def _normalizing_transforms() -> list[str]:
    return [method.name for method in methods.available("transform") if method.normalizes]


def _can_repeat(raw: Dataset, **settings: object) -> bool:
    """The method may be unknown here, name rows or runs that are gone, or leave the scale that tests need."""
    try:
        with silenced():
            workflow = Workflow.default_for(raw, rollup=None, min_observed=None, impute=None, **settings)
            return workflow.apply(raw).scale_of().name == "log2"
    except ProteonbError:
        return False


def own_normalization(raw: Dataset) -> OwnNormalization | None:
    """Find the user's normalization of data that `raw_values` gave."""
    if (noted := raw.info.get(_KEY)) and noted["level"] == raw.level:
        return OwnNormalization(noted["name"], dict(noted["settings"]))
    # These steps are in the raw values: that of reporter ions, and any that came before a roll-up.
    made = [step.method for step in raw.history if step.step in ("normalize", "normalize_reporters")]
    return OwnNormalization(str(made[-1]), {"normalize": None}) if made else None


def default_workflow(raw: Dataset) -> Workflow:
    """Give the default workflow for such data, with the user's normalization in place of the usual one."""
    own = own_normalization(raw)
    return Workflow.default_for(raw, **(own.settings if own else {}))


def about_kept(raw: Dataset, workflow: Workflow) -> Decision | None:
    """Word the decision to keep the user's normalization, if the workflow does."""
    own = own_normalization(raw)
    if own is None or not own.is_in(workflow):
        return None
    is_repeated = any(own.settings.values())
    how = "it is repeated on the study's samples" if is_repeated else "they are not normalized again"
    reason = f"You had normalized the data in this way, so {how}."
    return Decision("normalization", own.name, reason, "workflow=", by_user=True)


def about_replaced(raw: Dataset, workflow: Workflow, request: Request) -> list[Check]:
    """Say that the workflow replaces the user's normalization. It is only a note if the user asked."""
    own = own_normalization(raw)
    if own is None or own.is_in(workflow) or own.name == workflow.normalize:
        return []
    message = (
        f"The data had been normalized by {own.name!r}, and {workflow.normalize or 'none'!r} replaced that."
    )
    if "normalize" in stated_settings(request.workflow or {}):
        return [Check("processing", "note", message)]
    advice = "An analysis cannot repeat it on these data. To use it, test them with pn.tl.differential."
    if own.settings:
        advice = (
            f"To keep it, give the workflow normalize={own.name if own.settings['normalize'] else None!r}."
        )
    return [Check("processing", "warning", f"{message} {advice}")]
