"""How a Dataset's state is laid out in an AnnData, in the present format and in earlier ones."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from proteonb._core.history import Step, plain
from proteonb._core.state import LAYERS, UNCORRECTED, BatchCorrection, DatasetState, LayerState, SpentDf
from proteonb.errors import Message, ReadError
from proteonb.numerics.scales import Scale

if TYPE_CHECKING:
    import anndata as ad

FORMAT_VERSION = 2
KEY = "proteonb"
_MESSAGES = "message_fields"
_UNDO_PREFIX = "proteonb_undo_"
# Format 1 has no layer states. These are the names by which its history gives two of their fields.
_V1_ADJUSTMENTS = ("correct_impurities", "normalize_reporters")
_V1_LOW_IMPUTATIONS = ("downshift", "mindet", "background", "censored", "zero")


def store(state: DatasetState, adata: ad.AnnData) -> None:
    """Put the state into an AnnData. It is JSON, because `.uns` cannot hold lists of records."""
    layers = {}
    for name, layer in state.layers.items():
        layers[name] = asdict(replace(layer, scale=replace(layer.scale, undo=None)))
        if layer.scale.undo is not None:
            adata.varm[_UNDO_PREFIX + name] = layer.scale.undo.copy()
    record = {
        "level": state.level,
        "layers": layers,
        "groups": state.groups,
        "history": [_stored_step(step) for step in state.history],
        "info": state.info,
    }
    adata.uns[KEY] = {"format_version": FORMAT_VERSION, "state": json.dumps(plain(record))}


def _stored_step(step: Step) -> dict[str, object]:
    """JSON holds only a message's text, so its fields travel among the details."""
    texts = [
        text for text in map(Message, (step.summary, *step.cautions)) if text.cause != text or text.options
    ]
    fields = {_MESSAGES: {text: vars(text) for text in texts}} if texts else {}
    return replace(step, details=step.details | fields).to_dict()


def _restored_step(record: Mapping[str, Any]) -> Step:
    step = Step(**record)
    fields = step.details.pop(_MESSAGES, {})
    texts = [Message(text) for text in (step.summary, *step.cautions)]
    for text in filter(fields.__contains__, texts):
        text.cause, text.options = fields[text]["cause"], tuple(fields[text]["options"])
    return replace(step, summary=texts[0], cautions=tuple(texts[1:])) if fields else step


def restore(adata: ad.AnnData) -> DatasetState:
    """Take the state out of an AnnData that `store` filled, in this or an earlier release."""
    try:
        version = int(adata.uns[KEY]["format_version"])
        if version <= FORMAT_VERSION:
            return _parse(json.loads(adata.uns[KEY]["state"]), version, adata)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ReadError(
            f"The record in .uns[{KEY!r}] is damaged ({error!r}). Delete it to load the values alone."
        ) from error
    raise ReadError(
        f"These data are in format version {version}, and this proteonb reads up to {FORMAT_VERSION}. "
        "Upgrade proteonb."
    )


def _parse(record: Mapping[str, Any], version: int, adata: ad.AnnData) -> DatasetState:
    history = tuple(_restored_step(step) for step in record["history"])
    if version == 1:
        samples = [str(name) for name in adata.obs_names]
        layers = {
            name: _from_history(name, Scale(**scale), history, samples)
            for name, scale in record["scales"].items()
        }
    else:
        layers = {name: _layer_state(fields) for name, fields in record["layers"].items()}
    for name, layer in layers.items():
        if (undo := adata.varm.get(_UNDO_PREFIX + name)) is not None:
            layers[name] = replace(layer, scale=replace(layer.scale, undo=np.array(undo, dtype=float)))
    return DatasetState(record["level"], layers, tuple(record["groups"]), history, record["info"])


def _layer_state(fields: Mapping[str, Any]) -> LayerState:
    return LayerState(
        Scale(**fields["scale"]),
        tuple(SpentDf(each["df"], tuple(each["samples"]), each["batch"]) for each in fields["spent"]),
        tuple(BatchCorrection(**each) for each in fields["corrections"]),
        tuple(fields["adjustments"]),
        fields["imputed_low"],
        fields["on_background"],
    )


def _from_history(name: str, scale: Scale, history: Sequence[Step], samples: list[str]) -> LayerState:
    """Derive a layer's state from the history of a file in format 1."""
    last = "normalized" if name == UNCORRECTED else name
    # Steps without a layer made the raw values, as do all steps before a roll-up.
    sources = (None, *LAYERS[: LAYERS.index(last) + 1])
    state = LayerState(scale)
    for place, step in enumerate(history):
        if step.layer not in sources or (name == UNCORRECTED and step.step == "batch" and step.layer):
            continue
        state = state.after(step, samples + _dropped_samples(history[place + 1 :]))
        if step.step in _V1_ADJUSTMENTS:
            state = replace(state, adjustments=(*state.adjustments, step.step))
        elif step.step == "impute":
            state = replace(state, imputed_low=step.method in _V1_LOW_IMPUTATIONS)
        elif (step.step, step.method, step.layer) == ("transform", "log2", "transformed"):
            state = replace(state, scale=replace(scale, pseudocount=step.params.get("pseudocount", 0.0)))
    return state


def _dropped_samples(steps: Sequence[Step]) -> list[str]:
    keys = {"select": "dropped_samples", "samples": "dropped"}
    return [name for step in steps if step.step in keys for name in step.details.get(keys[step.step], [])]
