"""The rank test of gene sets in random splits of one group of kidney tumours (Clark et al. 2019).

An argument sets the number of splits.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import proteonb as pn
from tests.benchmarks.measure import verdict
from tests.support import SHARED_DATA

N_SETS, SET_SIZE, N_PLANTED = 100, 30, 3


def correlated_sets(logs, rng):
    """Make each set of one protein and those that correlate best with it."""
    standard = logs.dropna().sub(logs.mean(axis=1), axis=0).dropna()
    standard = standard.div(np.linalg.norm(standard, axis=1), axis=0)
    seeds = rng.choice(standard.index, N_SETS, replace=False)
    return {f"set {seed}": (standard @ standard.loc[seed]).nlargest(SET_SIZE).index for seed in seeds}


def null_and_planted(shared, size, n_splits):
    """Give the shares of splits with a call, without and with the data, and that of planted sets found."""
    folder, rng = shared / "studies" / "clark_ccrcc_tmt", np.random.default_rng(0)
    ds = pn.Workflow(impute=None).apply(pn.read(folder / "intensities.csv", samples=folder / "samples.csv"))
    tumours = ds.select(groups=["tumour"]).to_df()
    # Sets made on the tested samples are the hardest case: their correlation there is at its highest.
    sets, outcomes = correlated_sets(tumours, rng), []

    def called(logs, with_data):
        sheet = pd.DataFrame({"sample": logs.columns, "group": ["A"] * size + ["B"] * size})
        split = pn.Dataset.from_frame(logs, sheet, scale="log2")
        table = pn.tl.differential(split, trend=True)
        result = pn.tl.enrichment(table, sets, method="rank", dataset=split if with_data else None)
        return result["fdr"] < 0.05

    for _ in range(n_splits):
        logs = tumours[rng.permutation(tumours.columns)[: 2 * size]].dropna(how="all")
        planted, chosen = logs.copy(), rng.choice(list(sets), N_PLANTED, replace=False)
        planted.loc[list({member for name in chosen for member in sets[name]}), logs.columns[size:]] += 1
        outcomes.append(
            (called(logs, False).any(), called(logs, True).any(), called(planted, True)[chosen].mean())
        )
    return np.mean(outcomes, axis=0)


def main(n_splits=30):
    warnings.simplefilter("ignore", pn.ProteonbWarning)
    met = []
    for size in (3, 5, 10):
        assumed, estimated, planted = null_and_planted(SHARED_DATA, size, int(n_splits))
        print(f"{size} v {size}: a call in {assumed:.0%} of splits from the table alone")
        met.append(verdict("  with the Dataset", 100 * estimated, under=10.01, unit="%"))
        print(f"  sets planted at 2-fold that were found: {planted:.0%}")
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
