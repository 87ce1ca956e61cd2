"""Labelled pairs from simulated mzML: accuracy, time and memory for 30,000 pairs.

Run: python -m tests.benchmarks.pairs
"""

import tempfile
import time

import proteonb as pn
from tests.benchmarks.measure import in_fresh_process, print_machine, verdict


def simulate(labelling, folder):
    # Half the peptides have two charge states, which makes 30,000 pairs of ions.
    study = pn.datasets.simulate_pairs(labelling, n_peptides=20_200, n_scans=5000, changed=0.7, effect=1.5)
    return repr(study.runs[0]), study.peptides["log2_ratio"], *study.write(folder)


def quantify(labelling, paths, matches):
    start = time.process_time()
    return pn.wspp.quantify_pairs(paths, matches, labelling=labelling), time.process_time() - start


def measure(labelling):
    with tempfile.TemporaryDirectory() as folder:
        (run, truth, paths, matches), _, _ = in_fresh_process(simulate, labelling, folder)
        (pairs, cpu), wall, gigabytes = in_fresh_process(quantify, labelling, paths, matches)
    n_pairs = len(pairs.drop_duplicates(["peptide", "charge"]))
    print(f"{labelling}, {run}: {len(pairs):,} spectra of {n_pairs:,} pairs, CPU time {cpu:.1f} s")
    true = truth[pairs["peptide"]].to_numpy()
    error = pairs["log2_ratio"] - true
    bias = error.groupby((true / 1.5).round()).mean().abs().max()
    verdict("Largest bias at log2 ratios of -1.5, 0 and 1.5", bias, under=0.05)
    verdict("Share within 0.15", (error.abs() < 0.15).mean(), at_least=0.9)
    verdict("Time, with imports and reading the mzML", wall, under=15, unit=" s")
    verdict("Peak memory", gigabytes, under=1, unit=" GB")


if __name__ == "__main__":
    print_machine()
    small = pn.datasets.simulate_pairs(n_peptides=30)
    pn.wspp.quantify_pairs(small.runs, small.identifications)  # Compiles the kernels, once per install.
    for labelling in ("18o", "silac"):
        measure(labelling)
