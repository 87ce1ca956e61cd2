"""Every method beside R's, on 5,000 × 24 with 15% gaps.

Run `python -m tests.benchmarks.methods [NAME ...]`. R's ROTS and BPCA take minutes; `--quick` leaves them
out, and `--no-r` all of R. Our times are those of the public functions, with their checks and history.
"""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import proteonb as pn
from proteonb.numerics.jit import single_threaded
from proteonb.numerics.progress import ignore, listening
from tests.benchmarks.measure import print_machine, seconds, verdict
from tests.support import make

SLOW_IN_R = ("bpca", "rots")
# R needs less time for these than it takes us to build the new Dataset, so the arithmetic is compared.
ONE_LINE_IN_R = {
    "log2": ("transform", "log2"),
    "mean": ("normalize", "mean"),
    "center_mean": ("center", "mean"),
    "zero": ("impute", "zero"),
}


def study(n_proteins, n_samples, gaps=0.15):
    """Linear intensities of two groups in two batches. Weak values are the likeliest to be missing."""
    rng = np.random.default_rng(0)
    logs = rng.standard_normal((n_proteins, n_samples))
    logs *= rng.lognormal(-1.2, 0.4, (n_proteins, 1))
    logs += rng.normal(22, 2, (n_proteins, 1))
    logs[: n_proteins // 10, n_samples // 2 :] += rng.normal(0, 1, (n_proteins // 10, 1))
    logs += rng.normal(0, 0.3, n_samples)
    signal = logs + rng.normal(0, 3, logs.shape)
    missing = signal < np.quantile(signal, gaps)
    missing[:, [0, 1, -2, -1]] &= ((~missing).sum(axis=1) > 4)[:, None]  # R's methods stop at an empty row.
    logs[missing] = np.nan
    groups = np.where(np.arange(n_samples) < n_samples // 2, "A", "B")
    return make(np.exp2(logs, out=logs), groups, "linear", batch=np.arange(n_samples) % 2)


def calls(raw):
    """Each method as a function without arguments, and the table without gaps that some of them get."""
    logged = pn.pp.transform(raw)
    filled = pn.pp.impute(logged)
    steps = {
        "transform": partial(pn.pp.transform, raw),
        "normalize": partial(pn.pp.normalize, logged),
        "center": lambda name: pn.pp.normalize(logged, None, center=name),
        "scale": lambda name: pn.pp.normalize(logged, None, scale=name),
        "batch": partial(pn.pp.correct_batch, logged),
        "impute": partial(pn.pp.impute, logged),
        "test": lambda name: pn.tl.differential(filled if name == "rots" else logged, method=name),
    }
    found = {
        f"center_{method.name}" if step == "center" else method.name: partial(function, method.name)
        for step, function in steps.items()
        for method in pn.methods.available(step)
        if "protein" in method.levels and method.name not in ("mixed", "counts")  # See mixed.py.
    }
    constant = list(raw.features.index[raw.observed.all("sample").to_numpy()][-5:])
    eight = make(filled.to_numpy()[:, :8])
    return filled, found | {
        "reference": partial(pn.pp.normalize, logged, "reference", proteins=constant),
        "cyclic_loess_pairs": partial(pn.pp.normalize, eight, "cyclic_loess", variant="pairs"),
        "limma_trend_robust": partial(pn.tl.differential, logged, trend=True, robust=True),
        "treat": partial(pn.tl.differential, logged, min_fold_change=1.2),
        "qvalue": partial(pn.tl.qvalue, pn.tl.differential(logged)["p_value"]),
    }


def on_the_array(raw, step, name):
    ds = raw if step == "transform" else pn.pp.transform(raw)
    method, values, context = pn.methods.get(step, name), ds.to_numpy(), pn.methods.Context(ds, ds.scale_of())
    return lambda: method.call(values.copy(), {}, context=context)


def r_seconds(raw, filled, names):
    with tempfile.TemporaryDirectory() as folder:
        raw.to_df().to_csv(Path(folder, "linear.csv"))
        filled.to_df().to_csv(Path(folder, "filled.csv"))
        command = ["Rscript", Path(__file__).with_suffix(".R"), folder, *names]
        lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    return {name: float(time) for name, time in map(str.split, lines)}


def main(arguments):
    print_machine()
    raw = study(5000, 24)
    filled, ours = calls(raw)
    names = [name for name in arguments if not name.startswith("--")] or list(ours)
    peers = [name for name in names if "--quick" not in arguments or name not in SLOW_IN_R]
    theirs = r_seconds(raw, filled, peers) if shutil.which("Rscript") and "--no-r" not in arguments else {}
    met = []
    for name in names:
        time = seconds(ours[name], repeats=3 if name == "rots" else 7)
        label = f"{name:<19}{1000 * time:8.1f} ms"
        if name not in theirs:
            print(f"{label}, not timed in R")
            continue
        target = 30 if name in SLOW_IN_R else 5 if theirs[name] > 1 else 1
        label += f", R {1000 * theirs[name]:9.1f} ms"
        if name in ONE_LINE_IN_R:
            time = seconds(on_the_array(raw, *ONE_LINE_IN_R[name]), repeats=25)
            label += f"; on the bare array, as in R, {1000 * time:.2f} ms"
        met.append(verdict(label, theirs[name] / time, at_least=target, unit="×"))

    print("As the ranking calls them: 3,345 × 6 with 7% gaps, on one thread")
    filled, small = calls(study(3345, 6, 0.07))
    small["rots"] = partial(pn.tl.differential, filled, method="rots", B=200, K=500)
    with single_threaded():
        for name in ("rots", "bpca", "lls", "knn", "svd", "eigenms"):
            print(f"{name:<19}{1000 * seconds(small[name], repeats=15):8.1f} ms")
    return all(met)


if __name__ == "__main__":
    with listening(ignore):
        sys.exit(not main(sys.argv[1:]))
