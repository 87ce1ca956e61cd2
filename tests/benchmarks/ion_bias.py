"""Stepwise normalization of 50,000 ions × 24 runs. Run: python -m tests.benchmarks.ion_bias"""

import time

import proteonb as pn
from tests.benchmarks.measure import peak_gigabytes, print_machine, seconds, verdict


def main():
    print_machine()
    pn.pp.normalize(pn.datasets.simulate_ions(n_ions=300).dataset, "stepwise")  # Compiles the smoother.
    ions = pn.pp.transform(pn.datasets.simulate_ions(n_ions=50_000, replicates=12).dataset, "log2")
    results, start = [], time.process_time()
    wall = seconds(lambda: results.append(pn.pp.normalize(ions, "stepwise")), repeats=1, warm_up=False)
    print(f"CPU time {time.process_time() - start:.1f} s, peak memory {peak_gigabytes():.2f} GB")
    verdict("Stepwise normalization of 50,000 ions × 24 runs", wall, under=10, unit=" s")
    chart = seconds(lambda: pn.pl.ion_bias.rt_quartiles(results[0]), repeats=1)
    print(f"The RT-quartile chart of the result: {chart:.2f} s")


if __name__ == "__main__":
    main()
