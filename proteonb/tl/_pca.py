"""Principal components of the samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from proteonb._core.checks import check_dataset
from proteonb._core.parameters import Parameter
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.numerics import summaries

_ENOUGH_COMPLETE = 50


@dataclass(frozen=True)
class PCA:
    """The result of `pca`.

    Attributes
    ----------
    scores
        Samples × components.
    explained
        Each component's share of the variance.
    n_proteins
        How many proteins were used.
    n_filled
        How many of their gaps were set to the protein's mean.
    """

    scores: pd.DataFrame
    explained: pd.Series
    n_proteins: int
    n_filled: int


def pca(ds: Dataset, *, layer: str | None = None, n_components: int = 2) -> PCA:
    """Project the samples on the principal components of the centred proteins.

    Uses the proteins without gaps. Where fewer than 50 are complete, it uses those seen in at least half the
    samples, with each gap at the protein's mean. Linear values are logged first.

    Parameters
    ----------
    ds
        The Dataset.
    layer
        The layer; by default the last.
    n_components
        How many components to return, at most the number of samples.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.tl.pca(pn.datasets.simulate("dia", n_proteins=300).dataset).scores.shape
    (8, 2)
    """
    check_dataset(ds)
    n_components = Parameter(kind=int, minimum=1, default=2).check(n_components, "n_components")
    values = ds.to_log2(layer) if ds.scale_of(layer).is_linear else ds.to_numpy(layer)
    seen = summaries.count(values, axis=1)
    usable = seen == ds.shape[1]
    if usable.sum() < _ENOUGH_COMPLETE:
        usable = seen >= max(ds.shape[1] / 2, 2)
    if ds.shape[1] < 2 or not usable.any():
        raise DataError(f"PCA needs two samples and a {ds.noun} that was seen in at least half of them.")
    centred = values[usable] - summaries.mean(values[usable], axis=1)[:, None]
    gaps = np.isnan(centred)
    centred[gaps] = 0
    strengths, directions = np.linalg.eigh(centred.T @ centred)
    strengths, directions = np.maximum(strengths[::-1], 0), directions[:, ::-1][:, :n_components]
    size = directions.shape[1]
    # Fix each sign by the first sample, so that a live chart does not flip between similar workflows.
    scores = directions * np.sqrt(strengths[:size]) * np.where(directions[0] > 0, -1, 1)
    names = [f"PC{number + 1}" for number in range(size)]
    explained = pd.Series(np.nan_to_num(summaries.divide(strengths[:size], strengths.sum())), names)
    return PCA(
        pd.DataFrame(scores, ds.sample_names.copy(), names), explained, int(usable.sum()), int(gaps.sum())
    )
