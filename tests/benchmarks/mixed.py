"""The mixed model beside lmerTest and at scale, and the times of the other models."""

import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import proteonb as pn
from tests.benchmarks.measure import in_fresh_process, print_machine, seconds, verdict
from tests.methods.null_studies import SUBJECT, dataset, draw_counts, intensities, scatter, subjects

# R fits each protein on its own, so a sample of them gives its time for all.
PROTEINS_IN_R = 100


def study(n_proteins, n_subjects, runs):
    rng = np.random.default_rng(0)
    values, columns = subjects(rng, n_proteins, (runs,) * n_subjects, gaps=0.1)
    return dataset(values + scatter(rng, n_proteins, columns["plex"], 0.1), **columns)


def lmertest(ds, design):
    """Give R's seconds for each protein, and its p-values."""
    with tempfile.TemporaryDirectory() as folder:
        ds.to_df().head(PROTEINS_IN_R).to_csv(Path(folder, "values.csv"))
        ds.samples.to_csv(Path(folder, "samples.csv"))
        command = ["Rscript", Path(__file__).with_suffix(".R"), folder, design]
        printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        return float(printed), np.loadtxt(Path(folder, "p.txt"))


def at_scale():
    ds, start = study(10_000, 100, 2), time.perf_counter()
    assert pn.tl.differential(ds, design=SUBJECT)["p_value"].count() == 10_000
    return time.perf_counter() - start


def main():
    print_machine()
    met, ds = [], study(5000, 8, 3)
    for design in (SUBJECT, f"{SUBJECT} + (1|plex)"):
        plain = partial(pn.tl.differential, ds, design=design, moderate=False)
        ours, moderated = seconds(plain), seconds(partial(pn.tl.differential, ds, design=design))
        print(f"5,000 × 24, {design}: {moderated:.2f} s; {ours:.2f} s without moderation")
        if shutil.which("Rscript"):
            each, p_value = lmertest(ds, design)
            difference = np.abs(plain()["p_value"].to_numpy()[:PROTEINS_IN_R] - p_value)
            print(f"  lmerTest: {5000 * each:.0f} s; p-values differ by at most {difference.max():.1g}")
            met.append(verdict("  times faster", 5000 * each / max(ours, moderated), at_least=100))
    elapsed, _, gigabytes = in_fresh_process(at_scale)
    met.append(verdict("10,000 × 200, 100 subjects", elapsed, under=20, unit=" s"))
    met.append(verdict("  peak memory with the input", gigabytes, under=2, unit=" GB"))

    rng = np.random.default_rng(0)
    counts = dataset(draw_counts(rng, 5000, np.ones(24), 3), "counts", group=list("AB" * 12))
    print(f"5,000 × 24, counts: {seconds(partial(pn.tl.differential, counts, method='counts')):.2f} s")
    large = dataset(intensities(rng, 10_000, 1000, gaps=0.1), group=list("AB" * 500))
    for option in ("sample_weights", "group_variances"):
        elapsed = seconds(partial(pn.tl.differential, large, **{option: True}), repeats=1, warm_up=False)
        print(f"10,000 × 1,000, {option}: {elapsed:.1f} s")
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
