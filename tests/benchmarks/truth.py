"""The three yardsticks of a workflow: spike-ins, a real cohort, and null splits of its controls."""

import numpy as np
import pandas as pd

from proteonb._core.messages import silenced
from proteonb.numerics.roc import roc_area
from tests.support import study


@silenced()
def pauc(workflow, ds, truth):
    """The ROC area up to 5% false positives, over the proteins measured twice in one group."""
    twice = (ds.observed.groupby("group").sum() >= 2).any("group").to_pandas()
    p_value = workflow.differential(ds, ("B", "A"))["p_value"].reindex(twice.index[twice]).fillna(1)
    return roc_area(-p_value.to_numpy(), p_value.index.isin(truth.index), 0.05)


@silenced()
def calls(workflow, ds, contrast):
    return int((workflow.differential(ds, contrast)["fdr"] < 0.05).sum())


def null_splits(number, seed=2024):
    """Random three against three of one site's controls, between which nothing differs by design."""
    cohort, rng = study("bader_csf")[0], np.random.default_rng(seed)
    controls = cohort.samples.query("group == 'control' and batch == 'Berlin'").index
    for _ in range(number):
        sheet = pd.DataFrame({"sample": rng.choice(controls, 6, replace=False), "group": list("AAABBB")})
        yield cohort.with_samples(sheet)
