"""The ranking's speed, in calls of R's ROTS on uszkoreit_13. It takes about three minutes on two cores.

Each case is the first call in a new process, so its time includes the late imports and the start of the
workers. Name cases to run only those: analyze, default, anpela, large, cohort.
"""

import os
import subprocess
import sys
import threading
import time
import warnings
from functools import partial

import psutil

import proteonb as pn
from proteonb.numerics.progress import ignore, listening
from tests.benchmarks.measure import in_fresh_process, print_machine, verdict
from tests.support import SHARED_DATA, study

ROTS = """
suppressMessages(library(ROTS))
x <- log2(as.matrix(read.csv("{folder}/intensities.csv", row.names = 1)))
groups <- as.integer(factor(read.csv("{folder}/samples.csv")$group))
x <- x[rowSums(!is.na(x[, groups == 1])) > 1 & rowSums(!is.na(x[, groups == 2])) > 1, ]
cat(system.time(ROTS(x, groups, B = 200, K = 500, seed = 1, verbose = FALSE))[["elapsed"]])
"""


def with_peak_memory(function):
    """Wall seconds, and the peak gigabytes of this process and its workers together."""
    me, peak, over = psutil.Process(), [0], threading.Event()

    def sample():
        while not over.wait(0.25):
            try:
                peak.append(sum(each.memory_info().rss for each in [me, *me.children(recursive=True)]))
            except psutil.NoSuchProcess:
                continue

    threading.Thread(target=sample, daemon=True).start()
    start = time.perf_counter()
    result = function()
    over.set()
    return result, time.perf_counter() - start, max(peak) / 1e9


def timed(name, job, **options):
    """Give wall seconds, peak gigabytes, and the CPU seconds of this process and its workers."""
    warnings.simplefilter("ignore")
    ds = (
        pn.datasets.simulate("intensity", n_proteins=name).dataset
        if isinstance(name, int)
        else study(name)[0]
    )
    contrast = ("AD", "control") if name == "bader_csf" else ("B", "A")
    function = pn.analyze if job == "analyze" else pn.assess.rank
    before = sum(os.times()[:4])
    with listening(ignore):
        _, seconds, memory = with_peak_memory(lambda: function(ds, contrast, **options))
    return seconds, memory, sum(os.times()[:4]) - before


def measured(label, name, job="rank", **options):
    (seconds, memory, cpu), _, _ = in_fresh_process(partial(timed, name, job, **options))
    print(f"{label}: {seconds:.1f} s ({cpu:.1f} s of CPU), {memory:.2f} GB", flush=True)
    return seconds, memory


def r_seconds():
    script = ROTS.format(folder=SHARED_DATA / "studies" / "uszkoreit_13")
    return float(subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True).stdout)


def main(cases):
    print_machine()
    kernels = [
        {"transform": "vsn", "normalize": None},
        {"normalize": "cyclic_loess"},
        {"normalize": "lowess"},
    ]
    kernels += [{"impute": name, "test": "rots"} for name in ("knn", "lls", "bpca")]
    measured("Compiling the loops, unless they are cached", 200, space=kernels, by="anpela")
    in_calls = {
        "analyze": ("pn.analyze", 0.07, {"job": "analyze"}),
        "default": ("The default ranking", 0.4, {}),
        "anpela": ("ANPELA's 3,128 workflows", 3, {"space": "anpela", "by": "anpela"}),
    }
    met = []
    if asked := [case for case in in_calls if case in cases]:
        unit = r_seconds()
        print(f"R's ROTS: {unit:.1f} s")
    for case in asked:
        label, target, options = in_calls[case]
        seconds, _ = measured(label, "uszkoreit_13", **options)
        met.append(verdict("  in calls of R's ROTS", seconds / unit, under=target))
    for case, label, name in (("cohort", "bader_csf", "bader_csf"), ("large", "10,000 × 8", 10_000)):
        if case in cases:
            seconds, memory = measured(f"The default ranking of {label}", name)
            met += [
                verdict("  time", seconds, under=15, unit=" s"),
                verdict("  memory", memory, under=1.5, unit=" GB"),
            ]
    if "large" in cases:
        tenth, _ = measured("The default ranking of 1,000 × 8", 1000)
        met.append(verdict("  ten times the proteins cost", seconds / tenth, under=12, unit="×"))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:] or ["analyze", "default", "anpela", "cohort", "large"]))
