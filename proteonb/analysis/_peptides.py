"""Leaving out the proteins that too few peptides support."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.history import Step
from proteonb._core.messages import counted
from proteonb.analysis._input import Input
from proteonb.analysis._request import Request
from proteonb.dataset import Dataset
from proteonb.design._check import Check
from proteonb.errors import DataError

_OF_PROTEINS = "ds.features['n_peptides']"
_OF_IONS = "ds.features.groupby('protein')['sequence'].transform('nunique')"


def with_enough_peptides(given: Input, request: Request) -> Input:
    """Apply ``min_peptides``. An unknown count is taken as one."""
    least, ds = request.min_peptides, given.ds
    if least is None or least < 2:
        return given
    counts, spelt = _peptide_counts(ds)
    is_kept = (counts >= least).to_numpy()
    if not is_kept.any():
        raise DataError(f"No protein has {least} peptides. Ask for fewer.")
    proteins = ds.ids if ds.level == "protein" else pd.Index(layers.feature_table(ds)["protein"])
    n_dropped = proteins[~is_kept].nunique()
    what = f"{n_dropped:,} of {counted(proteins.nunique(), 'protein')} with fewer than {least} peptides"
    unknown = f" The count of {counts.isna().sum():,} of them is unknown." if counts.isna().any() else ""
    step = Step(
        "select",
        summary=f"Left out {what}.{unknown}",
        params={"min_peptides": least},
        details={"n_dropped_rows": int((~is_kept).sum()), "dropped_samples": []},
        prose=f"We left out {what}.",
    )
    kept = layers.with_steps(layers.take(ds, np.flatnonzero(is_kept), None), step)
    # An analysis repeats the option itself. A stated workflow's code has no place for it.
    lines = () if request.planned else (f"ds = ds.select({spelt} >= {least})",)
    code = replace(given.code, labelling=(*given.code.labelling, *lines))
    return replace(given, ds=kept, code=code, checks=(*given.checks, Check("reading", "note", step.summary)))


def _peptide_counts(ds: Dataset) -> tuple[pd.Series, str]:
    """Give the number of peptides of each row's protein, and the Python that gives it."""
    features = layers.feature_table(ds)
    if ds.level == "protein" and "n_peptides" in features:
        return pd.to_numeric(features["n_peptides"], errors="coerce").astype(float), _OF_PROTEINS
    if ds.level in ("ion", "psm") and {"protein", "sequence"} <= set(features):
        return features.groupby("protein", observed=True)["sequence"].transform("nunique"), _OF_IONS
    remedy = (
        "A site rests on its own peptides, so set no limit."
        if ds.level == "site"
        else "Use the program's table of peptides or precursors, or add a column 'Peptides' to this one."
    )
    cause = f"min_peptides= needs each protein's number of peptides, which these {ds.noun}s do not have."
    raise DataError(f"{cause} {remedy}", option="min_peptides")
