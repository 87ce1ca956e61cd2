"""All 3,128 of ANPELA's workflows on uszkoreit_13, beside ten calls of R's ROTS on that study.

R is timed on one call and multiplied by ten, unless the number of calls is given: `… anpela_space 10`.
"""

import subprocess
import sys
import threading
import time

import psutil

import proteonb as pn
from tests.benchmarks.measure import print_machine, verdict
from tests.support import SHARED_DATA, study

ROTS = """
suppressMessages(library(ROTS))
x <- log2(as.matrix(read.csv("{folder}/intensities.csv", row.names = 1)))
groups <- as.integer(factor(read.csv("{folder}/samples.csv")$group))
x <- x[rowSums(!is.na(x[, groups == 1])) > 1 & rowSums(!is.na(x[, groups == 2])) > 1, ]
once <- function(seed) ROTS(x, groups, B = 200, K = 500, seed = seed, verbose = FALSE)
taken <- system.time(lapply(seq_len({calls}), once))
cat(taken[["elapsed"]] / {calls})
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


def main(calls):
    print_machine()
    script = ROTS.format(folder=SHARED_DATA / "studies" / "uszkoreit_13", calls=calls)
    one_call = float(
        subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True).stdout
    )
    print(f"R's ROTS: {one_call:.1f} s a call, over {calls}")
    ds = study("uszkoreit_13")[0]
    for by in ("anpela", "planted"):
        ranking, seconds, memory = with_peak_memory(lambda by=by: pn.assess.rank(ds, space="anpela", by=by))
        print(
            f"by={by}: {len(ranking.table)} rows, {(ranking.table['error'] != '').sum()} failed, in "
            f"{seconds:.0f} s"
        )
        verdict("  in calls of R's ROTS", seconds / one_call, under=10)
        verdict("  memory", memory, under=2, unit=" GB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1)
