"""How good the ranking's blind choice is. Takes the parts to run: studies, cohort, null."""

import multiprocessing
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import proteonb as pn
from proteonb.numerics.progress import ignore, listening
from tests.benchmarks.measure import print_machine, verdict
from tests.benchmarks.truth import calls, null_splits, pauc
from tests.support import TRUTH_STUDIES, study

N_SPLITS = 40


def timed_rank(ds, contrast):
    start = time.perf_counter()
    return pn.assess.rank(ds, contrast), time.perf_counter() - start


def studies():
    chosen, gains = [], []
    for name in TRUTH_STUDIES:
        ds, truth = study(name)
        ranking, seconds = timed_rank(ds, ("B", "A"))
        chosen.append(pauc(ranking.best, ds, truth))
        gains.append(chosen[-1] - pauc(pn.Workflow(), ds, truth))
        print(
            f"{name}: pAUC {chosen[-1]:.3f} ({gains[-1]:+.3f}) by {ranking.best.describe()}, {seconds:.0f} s",
            flush=True,
        )
    verdict("Mean pAUC of the choice", np.mean(chosen), at_least=0.806)
    verdict("Worst difference from the default", min(gains), at_least=-0.05)


def cohort():
    ds, contrast = study("bader_csf")[0], ("AD", "control")
    ranking, seconds = timed_rank(ds, contrast)
    print(f"bader_csf: {ranking.reason} ({seconds:.0f} s)")
    verdict("Calls kept", calls(ranking.best, ds, contrast), at_least=200)


def null_outcome(split):
    with listening(ignore):
        best = pn.assess.rank(split, ("B", "A"), workers=1).best
    return calls(pn.Workflow(), split, ("B", "A")) > 0, calls(best, split, ("B", "A")) > 0, best.test


def null():
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        default, ranked, tests = zip(*pool.map(null_outcome, null_splits(N_SPLITS)), strict=True)
    print(
        f"Of {N_SPLITS} null splits, the default makes a call in {sum(default)}, the choice in {sum(ranked)}"
    )
    print(f"Tests chosen: {dict(Counter(tests))}")
    verdict("Null splits with a call", np.mean(ranked), under=0.2 + 1e-9)


if __name__ == "__main__":
    print_machine()
    for part in sys.argv[1:] or ("studies", "cohort", "null"):
        {"studies": studies, "cohort": cohort, "null": null}[part]()
