"""The three steps that each write a layer."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.messages import counted, listing, with_we
from proteonb.dataset import Dataset
from proteonb.errors import Message, MethodError, ScaleError
from proteonb.methods import Outcome, Scale
from proteonb.methods._registry import Choice, choose
from proteonb.numerics import summaries
from proteonb.numerics.scales import guess_scale, learn_scale
from proteonb.pp._run import run


def transform(ds: Dataset, method: Choice = "log2", *, seed: int = 0, **params: object) -> Dataset:
    """Transform the raw layer into the ``transformed`` layer.

    Parameters
    ----------
    ds
        A Dataset whose raw values are linear intensities or counts.
    method
        A name from ``pn.methods.table("transform")``, or None to skip the step.
    seed
        For methods that draw random numbers.
    **params
        The method's parameters.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> ds = pn.Dataset.from_frame(pd.DataFrame({"a": [256.0], "b": [1024.0]}, index=["P1"]))
    >>> pn.pp.transform(ds, "log2").to_numpy()
    array([[ 8., 10.]])
    """
    check_dataset(ds)
    chosen, params = choose("transform", method, params)
    ds = layers.drop_from(ds, "transformed")
    if chosen is None:
        return ds
    raw, scale = ds.to_numpy("raw"), ds.scale_of("raw")
    if not scale.is_linear:
        raise ScaleError(
            f"The raw values are already logged ({scale.name}), and {chosen.name!r} would log or transform "
            "them a second time. Skip this step;",
            advice='or, if they are linear, read them with scale="linear".',
            option="scale",
        )
    outcome, step = run(chosen, params, ds, seed)
    outcome.values[np.isnan(raw)] = np.nan
    new_scale = outcome.scale or learn_scale(raw, outcome.values)
    if new_scale is None:
        raise MethodError(
            f"{chosen.name!r} does not rise with intensity, so fold changes would lose their sign."
        )
    cautions = step.cautions
    if lost := int((np.isnan(outcome.values) & (raw > 0)).sum()):
        cautions += (f"{chosen.name!r} left {counted(lost, 'value')} undefined; they are now gaps.",)
    if guess_scale(raw[:: 1 + raw.size // 20_000]) == "log2" and scale.name == "linear":
        cautions += (
            Message(
                f"The raw values were declared linear, but reach only {np.nanmax(raw):.3g} and look already "
                "logged.",
                'If they are, load them with scale="log2" so that they are not logged twice.',
                "scale",
            ),
        )
    return layers.with_result(ds, "transformed", outcome.values, new_scale, replace(step, cautions=cautions))


def normalize(
    ds: Dataset,
    method: Choice = "mode",
    *,
    center: Choice = None,
    scale: Choice = None,
    seed: int = 0,
    **params: object,
) -> Dataset:
    """Make the samples comparable, and write the ``normalized`` layer.

    Reads the transformed layer, or the raw one if there is none. Gaps stay gaps and no protein is dropped.

    Parameters
    ----------
    ds
        The Dataset.
    method
        A name from ``pn.methods.table("normalize")``, or None to skip the normalization.
    center, scale
        Centring and scaling of each protein, after the normalization. Give parameters as in
        ``scale={"method": "vast", "by_group": True}``.
    seed
        For methods that draw random numbers.
    **params
        The normalization's parameters.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame({"a": [1.0, 2.0, 3.0], "b": [3.0, 4.0, 8.0]}, index=["P1", "P2", "P3"])
    >>> pn.pp.normalize(pn.Dataset.from_frame(frame, scale="log2"), "median").to_numpy()
    array([[2., 2.],
           [3., 3.],
           [4., 7.]])
    """
    check_dataset(ds)
    chosen, params = choose("normalize", method, params)
    ds = layers.drop_from(ds, "normalized")
    if chosen is not None:
        outcome, step = run(chosen, params, ds, seed)
        after, on_background = outcome.scale or ds.scale_of(), chosen.uses_background
        ds = layers.with_result(ds, "normalized", outcome.values, after, step, on_background=on_background)
    return standardize(ds, center, scale, seed)


def standardize(ds: Dataset, center: Choice, scale: Choice, seed: int) -> Dataset:
    """Centre and scale the last layer into the ``normalized`` one, whose normalization stays on record."""
    for chosen, params in (choose("center", center), choose("scale", scale)):
        if chosen is not None:
            outcome, step = run(chosen, params, ds, seed)
            ds = layers.with_result(ds, "normalized", outcome.values, _rescaled(ds, outcome), step)
    return ds


def _rescaled(ds: Dataset, outcome: Outcome) -> Scale:
    """Follow a centring or scaling, so that log2 fold changes can be recovered after it."""
    if outcome.scale:
        return outcome.scale
    before = ds.to_numpy()
    ratio = summaries.divide(summaries.variance(before, axis=1), summaries.variance(outcome.values, axis=1))
    factor = np.where((ratio > 0) & ~np.isclose(ratio, 1, rtol=1e-12, atol=0), np.sqrt(ratio), 1.0)
    offset = summaries.mean(before, axis=1) - factor * summaries.mean(outcome.values, axis=1)
    return ds.scale_of().standardized(np.nan_to_num(offset), factor)


def impute(ds: Dataset, method: Choice = "downshift", *, seed: int = 0, **params: object) -> Dataset:
    """Fill gaps, and write the ``imputed`` layer.

    Observed values never change, and ``ds.imputed`` marks the cells that were filled.

    Parameters
    ----------
    ds
        The Dataset.
    method
        A name from ``pn.methods.table("impute")``, or None to skip the step.
    seed
        For methods that draw random numbers.
    **params
        The method's parameters.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame({"a": [20.0, 22.0, 24.0, None]}, index=["P1", "P2", "P3", "P4"])
    >>> ds = pn.pp.impute(pn.Dataset.from_frame(frame, scale="log2"), "downshift", shift=2, width=0)
    >>> ds.to_numpy().ravel()
    array([20., 22., 24., 18.])
    """
    check_dataset(ds)
    chosen, params = choose("impute", method, params)
    ds = layers.drop_from(ds, "imputed")
    if chosen is None:
        return ds
    values = ds.to_numpy()
    outcome, step = run(chosen, params, ds, seed)
    gaps = np.isnan(values)
    np.copyto(outcome.values, values, where=~gaps)
    left = int(np.isnan(outcome.values).sum())
    filled = int(gaps.sum()) - left
    summary = f"Imputed {counted(filled, 'value')} ({filled / gaps.size:.1%} of all)"
    summary += f"; {counted(left, 'gap')} stayed. " if left else ". "
    cautions = step.cautions
    if (empty := gaps.all(axis=0) & ~np.isnan(outcome.values).all(axis=0)).any():
        cautions += (f"{listing(ds.sample_names[empty])} had no measured value and is now wholly imputed.",)
    details = {**step.details, "n_imputed": filled, "n_left_missing": left}
    summary = (summary + step.summary).strip()
    step = replace(step, summary=summary, details=details, cautions=cautions, prose=with_we(summary))
    return layers.with_result(
        ds, "imputed", outcome.values, ds.scale_of(), step, imputed_low=chosen.imputes_low
    )
