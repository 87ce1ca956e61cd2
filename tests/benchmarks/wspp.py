"""The WSPP fit's speed, memory and coverage. Run: python -m tests.benchmarks.wspp [RUNS]"""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import proteonb as pn
from tests.benchmarks.measure import in_fresh_process, print_machine, seconds, verdict
from tests.support import SHARED_DATA


def fit_a_million():
    ds = pn.datasets.simulate_spectra(n_proteins=77_500).dataset
    start, cpu = time.perf_counter(), time.process_time()
    fit = pn.wspp.fit(ds)
    sizes = [len(table) for table in (fit.spectra, fit.peptides, fit.proteins)]
    return sizes[0], time.perf_counter() - start, time.process_time() - cpu


def null_experiment(seed):
    ds = pn.datasets.simulate_spectra(n_proteins=300, proline_factor=0.1, seed=seed).dataset
    fit, truth = pn.wspp.fit(ds, proline_factor="fit"), pd.Series(ds.info["parameters"])
    found = pn.wspp.intervals(fit, n_simulations=39, seed=seed)
    return (
        truth.between(found["low"], found["high"]),
        fit.parameters / truth,
        fit.proteins["significant"].any(),
    )


def coverage(runs):
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        covered, ratios, called = zip(*pool.map(null_experiment, range(runs)), strict=True)
    error = np.sqrt(0.95 * 0.05 / runs)
    print(f"{runs} simulated null experiments; {np.mean(called):.0%} call a protein")
    for name, share in pd.DataFrame(covered).mean().items():
        label = f"{name}: fitted over true {pd.DataFrame(ratios)[name].mean():.3f}, coverage"
        verdict(label, share, at_least=0.95 - 2 * error)


def speed():
    psms = pn.read(SHARED_DATA / "isobaric" / "ibspiked_set1.tsv.gz", level="psm")
    fit = pn.wspp.fit(psms, ("117", "114"))
    wall = seconds(lambda: pn.wspp.fit(psms, ("117", "114")).levels)
    verdict("Fit of ibspiked_set1", wall, under=0.5, unit=" s")
    wall = seconds(lambda: pn.wspp.intervals(fit), repeats=1, warm_up=False)
    verdict("100 Monte Carlo refits", wall, under=20, unit=" s")
    (size, wall, cpu), _, peak = in_fresh_process(fit_a_million)
    verdict(f"Fit of {size:,} spectra (CPU {cpu:.1f} s)", wall, under=20, unit=" s")
    verdict("Its peak memory, with the simulation", peak, under=1, unit=" GB")


if __name__ == "__main__":
    print_machine()
    speed()
    coverage(int(sys.argv[1]) if sys.argv[1:] else 100)
