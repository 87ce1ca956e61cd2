"""From ions or spectra to proteins."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.checks import check_dataset, check_seed
from proteonb._core.history import Step
from proteonb._core.levels import PROTEIN, PSM
from proteonb._core.messages import counted
from proteonb._core.state import DatasetState
from proteonb.dataset import Dataset
from proteonb.errors import DataError, Message, MethodError
from proteonb.methods import Context, Outcome, Scale
from proteonb.methods._registry import Choice, choose
from proteonb.numerics import Array

_FLAGS = ("decoy", "contaminant", "flagged")


def rollup(ds: Dataset, method: Choice = "maxlfq", *, seed: int = 0, **params: object) -> Dataset:
    """Combine each protein's ions, spectra or sites into one value per sample.

    The last layer is used, on whatever scale, without its imputed values. A protein without evidence in a
    sample is missing there, never zero.

    Parameters
    ----------
    ds
        Ions, spectra or sites × samples, with a ``protein`` column in its features.
    method
        ``"maxlfq"``, ``"median_polish"``, ``"top_n"`` or ``"sum"``. One that you register gets the log2
        values, sorted by ``context.features["protein"]``, and returns a log2 row for each protein in turn.
    seed
        For methods that draw random numbers.
    **params
        The method's parameters.

    Returns
    -------
    Proteins × samples, with a linear raw layer and the same samples and history.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame({"a": [100.0, 1000.0], "b": [200.0, None]}, index=["AK/2", "CK/2"])
    >>> ions = pn.Dataset.from_frame(frame, level="ion", features=frame[[]].assign(protein="P1"))
    >>> pn.pp.rollup(ions, "maxlfq").to_df().round(1)
    sample       a      b
    protein
    P1       433.3  866.7
    """
    check_dataset(ds)
    chosen, params = choose("rollup", method, params)
    if chosen is None:
        return ds
    if not layers.level(ds).can_roll_up or not chosen.applies_to(ds.level):
        raise MethodError(
            f"{chosen.name!r} cannot roll up {ds.noun}s.",
            advice='Read the file with level="ion" or "psm".',
            option="level",
        )
    if "protein" not in layers.feature_table(ds):
        raise DataError("Roll-up needs each row's protein. Pass features= with a 'protein' column.")
    logged = _measured_log2(ds)
    owners = layers.feature_table(ds)["protein"].astype(str).to_numpy(dtype=object)
    assigned = np.flatnonzero(owners != "")
    if np.isnan(logged[assigned]).all():
        raise DataError(f"No {ds.noun} has both a protein and a value, so there is nothing to roll up.")
    codes, proteins = pd.factorize(owners[assigned])
    order = assigned[np.argsort(codes, kind="stable")]
    members = layers.take(ds, order)
    returned = chosen.call(logged[order], params, context=Context(members, Scale("log2"), check_seed(seed)))
    outcome = returned if isinstance(returned, Outcome) else Outcome(returned)
    if np.shape(outcome.values) != (shape := (len(proteins), ds.shape[1])):
        raise MethodError(
            f"{chosen.name!r} must return {shape} proteins × samples, not {np.shape(outcome.values)}."
        )
    with np.errstate(over="ignore"):
        linear = np.exp2(np.asarray(outcome.values, dtype=float))
    linear[np.isinf(linear) | (linear == 0)] = np.nan

    summary = f"Rolled {counted(len(order), ds.noun)} up into {counted(len(proteins), 'protein')}"
    summary += f" by {chosen.title}."
    if unassigned := len(owners) - len(order):
        summary += f" Dropped {counted(unassigned, ds.noun)} without a protein."
    details = {"n_rows": len(order), "n_unassigned": unassigned, **outcome.details}
    cautions = (*outcome.cautions, *_pooled_plexes(ds, logged))
    summary = f"{summary} {outcome.summary}".strip()
    recorded_seed = seed if chosen.random else None
    prose = f"This gave {counted(len(proteins), 'protein')} from {counted(len(order), ds.noun)}. "
    prose += outcome.summary
    step = Step("rollup", chosen.name, summary, params, recorded_seed, details, cautions, prose=prose.strip())
    # The earlier steps now belong to the raw layer, so that no later step replaces them.
    history = tuple(replace(earlier, layer=None) for earlier in ds.history if earlier.step != "impute")
    inherited = layers.layer_state(ds, ds.layer_before("imputed")).after(step, list(ds.sample_names))
    raw_state = replace(inherited, scale=Scale("linear"))
    state = DatasetState(PROTEIN.name, {"raw": raw_state}, ds.groups, history, ds.info)
    result = layers.rebuilt(ds, {"raw": np.ascontiguousarray(linear)}, state, _describe(members))
    return layers.with_steps(result, step)


def _measured_log2(ds: Dataset) -> Array:
    """Give the last layer as log2 intensities, without imputed values and without any pseudocount."""
    logged = ds.to_log2()
    if ds.scale_of().pseudocount:  # Left in, it would be added to a protein once for each of its ions.
        linear = ds.scale_of().to_linear(ds.to_numpy())
        logged = np.log2(np.where(linear > 0, linear, np.nan))
    return np.where(ds.observed_mask() & ~ds.imputed_mask(), logged, np.nan)


def _describe(members: Dataset) -> pd.DataFrame:
    """Annotate each protein from its rows."""
    rows = layers.feature_table(members)
    grouped = rows.groupby(rows["protein"].astype(str).to_numpy(dtype=object), sort=False)
    features = grouped[[name for name in ("gene", "description") if name in rows]].first().astype(object)
    if "sequence" in rows:
        features["n_peptides"] = grouped["sequence"].nunique()
    features[f"n_{members.level}s"] = grouped.size()
    for flag in filter(rows.__contains__, _FLAGS):
        features[flag] = grouped[flag].all()
    return features.set_axis(pd.Index(features.index, dtype=object, name="protein"))


def _pooled_plexes(ds: Dataset, logged: Array) -> tuple[str, ...]:
    if layers.level(ds) is not PSM or "experiment" not in layers.feature_table(ds):
        return ()
    measured = (
        pd.DataFrame(~np.isnan(logged)).groupby(layers.feature_table(ds)["experiment"].to_numpy()).any()
    )
    if measured.sum().max() < 2:
        return ()
    return (
        Message(
            f"The spectra of {len(measured)} experiments were pooled by channel. If a channel holds another "
            "sample in each, select one experiment first,",
            'or read the file with level="protein", which keeps them apart.',
            "level",
        ),
    )
