"""The default workflow and its closest rivals on data with known truth."""

import numpy as np

import proteonb as pn
from tests.benchmarks.measure import verdict
from tests.benchmarks.truth import calls, null_splits, pauc
from tests.support import TRUTH_STUDIES, study

WORKFLOWS = (
    pn.Workflow(),
    pn.Workflow(normalize="median", impute=None, test={"method": "limma", "trend": False}),
    pn.Workflow(impute=None),
    pn.Workflow(impute=None, test="dropout"),
    pn.Workflow(test={"method": "limma", "min_fold_change": 1.2}),
)


def main():
    studies, cohort, splits = (
        [study(name) for name in TRUTH_STUDIES],
        study("bader_csf")[0],
        list(null_splits(200)),
    )
    print("pAUC on", ", ".join(TRUTH_STUDIES))
    means = []
    for workflow in WORKFLOWS:
        areas = [pauc(workflow, *each) for each in studies]
        means.append(np.mean(areas))
        null = np.mean([calls(workflow, split, ("B", "A")) > 0 for split in splits])
        print(f"{workflow.describe()}\n  {np.round(areas, 3)} mean {means[-1]:.3f}; ", end="")
        print(
            f"cohort {calls(workflow, cohort, ('AD', 'control'))} calls; any call in {null:.1%} of "
            f"{len(splits)} null splits"
        )
    verdict("Default workflow, mean pAUC", means[0], at_least=0.76)
    seeds = [np.mean([pauc(pn.Workflow(seed=seed), *each) for each in studies]) for seed in range(10)]
    print(
        f"Over ten seeds of the imputation: {min(seeds):.3f} to {max(seeds):.3f}, mean {np.mean(seeds):.3f}"
    )


if __name__ == "__main__":
    main()
