"""Simulated studies in which weak values go missing, for the dropout test."""

import warnings

import numpy as np

import proteonb as pn
from tests.analysis.studies import PAIR, Study

# Each has the study for a number of proteins, and its design.
CENSORED = {
    "dropout: 3 v 3": (lambda size: Study(1, (3, 3), size), None),
    "dropout: 8 v 8, one group with a quarter of the material": (
        lambda size: Study(1, (8, 8), size).thin(),
        None,
    ),
    "dropout: five pairs": (lambda size: Study(1, (5, 5), size).paired(), "~ group + C(donor)"),
    "dropout: a leaning batch": (lambda size: Study(1, (8, 8), size).batched(), "~ group + batch"),
    "dropout: 4 v 4 subjects, 3 runs each": (
        lambda size: Study(1, (4, 4), size).injected(3),
        "~ group + (1|animal)",
    ),
}


def censored_size_and_coverage(name, n_proteins):
    """Give the shares of unchanged proteins with p < 0.05, and of intervals and bounds that hold."""
    make, design = CENSORED[name]
    study = make(n_proteins)
    with warnings.catch_warnings(action="ignore", category=pn.ProteonbWarning):
        table = pn.Workflow(impute=None, test="dropout").differential(study.dataset(), PAIR, design=design)
    table = table.dropna(subset="p_value")
    truth = study.true_change(table)
    covers = (table["ci_low"] <= truth) & (truth <= table["ci_high"])
    is_bound = np.isinf(table["ci_low"]) | np.isinf(table["ci_high"])
    return (table["p_value"][truth == 0] < 0.05).mean(), covers[~is_bound].mean(), covers[is_bound].mean()
