"""Correcting for batches."""

from __future__ import annotations

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.state import UNCORRECTED
from proteonb.dataset import Dataset
from proteonb.methods._registry import Choice, choose
from proteonb.pp._run import run


def correct_batch(ds: Dataset, method: Choice = "combat", *, seed: int = 0, **params: object) -> Dataset:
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
    outcome, step = run(chosen, params, ds, seed)
    corrected = layers.with_result(ds, "normalized", outcome.values, outcome.scale or scale, step)
    if "normalized" not in ds.layers:
        return corrected
    return layers.with_matrix(corrected, UNCORRECTED, values, layers.layer_state(ds))


def _uncorrected(ds: Dataset) -> Dataset:
    """Undo the correction of the normalized layer, and keep the normalization.

    A correction of the ions before a roll-up is part of the raw values, and stays.
    """
    if layers.layer_state(ds).corrections == layers.layer_state(ds, "raw").corrections:
        return ds
    earlier = layers.drop_from(ds, "normalized")
    if UNCORRECTED not in layers.matrices(ds):  # There was no normalization: the correction wrote the layer.
        return earlier
    restored = layers.with_matrix(
        earlier, "normalized", ds.to_numpy(UNCORRECTED), layers.layer_state(ds, UNCORRECTED)
    )
    history = tuple(step for step in ds.history if (step.step, step.layer) != ("batch", "normalized"))
    return layers.with_state(restored, history=history)
