"""The default workflow on 10,000 × 1,000 and 100,000 × 100.

Run `python -m tests.benchmarks.scale`. Method names as arguments, or `--all`, time those methods there too.
"""

import sys
import time

import proteonb as pn
from tests.benchmarks.measure import in_fresh_process, print_machine, verdict
from tests.benchmarks.methods import study

SHAPES = ((10_000, 1_000), (100_000, 100))


def timed(shape, settings):
    ds, workflow = study(*shape), pn.Workflow(**settings)
    start = time.perf_counter()
    table = workflow.differential(ds, ("B", "A"))
    assert table["p_value"].count() > 0.99 * shape[0]
    return time.perf_counter() - start


def main(arguments):
    print_machine()
    left_out = ("reference", "mixed", "counts")  # These need more than a table of intensities and groups.
    methods = [m for m in pn.methods.available() if "protein" in m.levels and m.name not in left_out]
    met = []
    for shape in SHAPES:
        label = "{:,} × {:,}".format(*shape)
        elapsed, _, gigabytes = in_fresh_process(timed, shape, {})
        met.append(verdict(f"{label}, default workflow", elapsed, under=30, unit=" s"))
        met.append(verdict(f"{label}, peak memory with the input", gigabytes, under=2, unit=" GB"))
        for method in methods:
            if "--all" in arguments or method.name in arguments:
                elapsed, _, gigabytes = in_fresh_process(timed, shape, {method.step: method.name})
                print(f"  with {method.step}={method.name}: {elapsed:.1f} s, {gigabytes:.2f} GB", flush=True)
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
