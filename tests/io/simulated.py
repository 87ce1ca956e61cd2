"""Ions with known protein ratios, for the roll-up's tests and benchmark."""

import numpy as np
import pandas as pd

import proteonb as pn


def ions_with_gaps(n_proteins, n_runs, ions_per_protein=8, noise=0.2, seed=0):
    """Ions whose weakest values are missing, and their proteins' true log2 levels."""
    rng = np.random.default_rng(seed)
    truth = rng.normal(20, 1.5, (n_proteins, 1)) + rng.normal(0, 1, (n_proteins, n_runs))
    protein = rng.permutation(np.repeat(np.arange(n_proteins), ions_per_protein))
    logged = truth[protein] + rng.normal(0, 2, (len(protein), 1))
    logged += rng.normal(0, noise, logged.shape)
    logged[logged + rng.normal(0, 1, logged.shape) < 18.5] = np.nan
    frame = pd.DataFrame(np.exp2(logged)).rename(index="ion{}".format, columns="run{}".format)
    features = pd.DataFrame({"protein": [f"P{number}" for number in protein]}, frame.index)
    ds = pn.Dataset.from_frame(frame, level="ion", features=features)
    return ds, pd.DataFrame(truth, columns=frame.columns).rename(index="P{}".format)


def centred_difference(left, right):
    """The difference of two tables of log2 profiles, less each protein's mean difference."""
    difference = (left - right).dropna(thresh=2)
    return difference.sub(difference.mean(axis=1), axis=0)


def agreement_with_diann(path):
    """Compare our MaxLFQ profiles with the report's own."""
    ours = np.log2(pn.pp.rollup(pn.read(path, level="ion")).to_df())
    theirs = np.log2(pn.read(path).to_df())
    gaps = centred_difference(ours, theirs).to_numpy()
    gaps = np.abs(gaps[~np.isnan(gaps)])
    both = pd.DataFrame(
        {"ours": ours.to_numpy().ravel(), "theirs": theirs.loc[ours.index].to_numpy().ravel()}
    )
    return {
        "proteins": len(centred_difference(ours, theirs)),
        "values": gaps.size,
        "median_log2_difference": round(float(np.median(gaps)), 3),
        "within_0.5": round(float((gaps < 0.5).mean()), 3),
        "correlation_of_levels": round(float(both.corr().iloc[0, 1]), 3),
    }
