"""Correcting for batches."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from proteonb._core import layers
from proteonb._core.checks import check_dataset, check_seed
from proteonb._core.state import UNCORRECTED
from proteonb.dataset import Dataset
from proteonb.methods import Context
from proteonb.methods.internal import Choice, choose
from proteonb.pp._run import run


def correct_batch(ds: Dataset, method: Choice = "combat", *, seed: int = 0, **params: Any) -> Dataset:
    """Remove batch effects from the ``normalized`` layer, or from the nearest earlier one.

    A second call replaces the first correction. Gaps stay gaps, and later tests are charged the degrees of
    freedom that were used. This step is for charts and clustering, and for TMT plexes with a pooled
    reference. For p-values it is better to test the uncorrected values with ``covariates=["batch"]``.

    Parameters
    ----------
    ds
        A Dataset whose sample sheet names each sample's batch.
    method
        ``"combat"``, ``"irs"`` (internal reference scaling), or None to undo a correction.
    seed
        For methods that draw random numbers.
    **params
        The method's parameters, such as ``batch="plex"`` for the sheet's column.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame([[10.0, 11, 14, 17]], ["P1"], ["pool1", "a", "pool2", "b"])
    >>> sheet = pd.DataFrame({"sample": frame.columns, "batch": [1, 1, 2, 2]})
    >>> ds = pn.Dataset.from_frame(frame, sheet, scale="log2")
    >>> pn.pp.correct_batch(ds, "irs", reference=["pool1", "pool2"]).to_numpy()
    array([[12., 13., 12., 15.]])
    """
    check_dataset(ds)
    chosen, params = choose("batch", method, params)
    ds = _uncorrected(layers.drop_from(ds, "imputed"))
    if chosen is None:
        return ds
    values, scale = ds.to_numpy(), ds.scale_of()
    outcome, step = run(chosen, params, values, Context(ds, scale, check_seed(seed)))
    if "normalized" in ds.layers:
        ds = layers.with_matrix(ds, UNCORRECTED, values, scale)
    ds = layers.with_matrix(ds, "normalized", outcome.values, outcome.scale or scale)
    return layers.with_steps(ds, replace(step, layer="normalized"))


def _uncorrected(ds: Dataset) -> Dataset:
    """Go back to before any correction, keeping the normalization."""
    if not any(step.step == "batch" for step in ds.history):
        return ds
    if UNCORRECTED not in layers.matrices(ds):  # The correction alone wrote the layer.
        return layers.drop_from(ds, "normalized")
    restored = layers.with_matrix(
        layers.drop_from(ds, "normalized"), "normalized", ds.to_numpy(UNCORRECTED), ds.scale_of(UNCORRECTED)
    )
    return layers.with_state(restored, history=tuple(step for step in ds.history if step.step != "batch"))
