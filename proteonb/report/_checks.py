"""Reasons to doubt a result, found in the data and put in plain words."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.messages import listing
from proteonb.dataset import Dataset
from proteonb.numerics import summaries
from proteonb.numerics.correlation import between_columns

_OUTLIER_SDS = 4


def about_samples(ds: Dataset) -> list[str]:
    """Point to samples with few proteins, and to samples unlike their own group."""
    doubts = []
    measured = ds.observed_mask().sum(axis=0)
    codes = ds.group_codes("A check") if ds.groups else np.zeros(ds.shape[1], dtype=np.intp)
    typical = np.array([np.median(measured[codes == code]) for code in codes])
    if (sparse := measured < 0.7 * typical).any():
        doubts.append(
            f"{listing(ds.sample_names[sparse])}: under 70% of the usual number of {ds.noun}s was measured. "
            "Check the run before trusting it."
        )
    distance = 1 - between_columns(ds.to_log2(ds.layer_before("imputed")))
    np.fill_diagonal(distance, np.nan)
    to_group = np.column_stack(
        [summaries.median(distance[:, codes == code], axis=1) for code in range(codes.max() + 1)]
    )
    own = to_group[np.arange(len(codes)), codes]
    nearest = np.where(np.isnan(to_group), np.inf, to_group).min(axis=1)
    swapped = nearest < own / 2
    if swapped.any():
        doubts.append(
            f"{listing(ds.sample_names[swapped])}: much more like the samples of another group "
            "than those of its "
            "own. Check the labels for a swap."
        )
    usual = summaries.median(own)
    if (apart := ~swapped & (own > 2.5 * usual) & (own > usual + _OUTLIER_SDS * summaries.mad(own))).any():
        doubts.append(
            f"{listing(ds.sample_names[apart])}: far less correlated with its replicates "
            "than the other samples "
            "are."
        )
    return doubts


def about_design(ds: Dataset, table: pd.DataFrame) -> list[str]:
    """Point to few replicates, and to batches that nothing accounts for."""
    doubts = []
    sheet = ds.samples
    compared = {group for pair in table.attrs.get("contrasts", []) for group in pair}
    sizes = sheet["group"].value_counts()
    if small := [group for group in ds.groups if group in compared and sizes[group] < 3]:
        doubts.append(
            f"Only two replicates in {listing(small)}: expect to miss changes, and confirm those found."
        )
    modelled = {
        term for test in table.attrs.get("tests", []) for term in test["details"].get("covariates", [])
    }
    corrected = bool(layers.layer_state(ds).corrections)
    for column in (name for name in sheet if name.casefold() in ("batch", "plex")):
        if sheet[column].nunique() < 2 or corrected or column in modelled:
            continue
        if sheet.groupby(column)["group"].nunique().max() == 1:
            doubts.append(
                f"Each {column} holds one group only, so a {column} effect cannot be told from a change."
            )
        else:
            doubts.append(
                f"The sheet has a {column!r} column that the test does not account for. "
                f"Add it as a covariate (--covariate {column})."
            )
    return doubts


def about_imputed_batches(ds: Dataset) -> list[str]:
    """Point to low values imputed where a whole batch missed a protein, whatever its abundance."""
    imputed, sheet = ds.imputed_mask(), ds.samples
    low = layers.layer_state(ds).imputed_low
    for column in (name for name in sheet if low and name.casefold() in ("batch", "plex")):
        batches = pd.factorize(sheet[column].map(str))[0]
        sizes, filled = np.bincount(batches), summaries.count_by_group(imputed, batches)
        if len(sizes) > 1 and sizes.min() > 2 and filled[filled == sizes].sum() > 0.7 * filled.sum():
            return [
                f"Most gaps are proteins that a whole {column} missed, as between TMT plexes. They do not "
                "mean low abundance, but were filled with low values. Leave them out (--impute none)."
            ]
    return []


def about_p_values(table: pd.DataFrame) -> list[str]:
    """Point to p-value histograms that rise to the right, where a sound test leaves a flat floor."""
    rising = []
    for label, p in table.groupby("contrast", sort=False)["p_value"]:
        middle, top = int(((p >= 0.25) & (p < 0.5)).sum()), int((p >= 0.75).sum())
        if top > 1.5 * middle and top - middle > 4 * np.sqrt(top + middle):
            rising.append(str(label))
    doubt = (
        f"{', '.join(rising)}: p-values pile up near 1. That suggests variation that the model lacks, such "
        "as batches, and that changes are being missed."
    )
    return [doubt] if rising else []


def about_gaps(called: pd.DataFrame, groups: list[str], sizes: pd.Series) -> str:
    """Say how far the hits rest on values that were not measured."""
    if called.empty or not groups:
        return ""
    complete = np.all([called[f"n_observed_{group}"] == sizes[group] for group in groups], axis=0)
    text = f"Of the hits, {complete.sum():,} had a measured value in every sample compared."
    if one_sided := int(called["only_in"].astype(bool).sum()):
        text += (
            f" Another {one_sided:,} {'was' if one_sided == 1 else 'were'} seen in one group only: read that "
            "as present against absent, as the size of such a change cannot be measured."
        )
    return text
