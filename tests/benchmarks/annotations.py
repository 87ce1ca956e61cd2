"""The speed of annotations, and their calls in random splits of one group of kidney tumours.

An argument sets the number of splits of each size.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import proteonb as pn
from proteonb.annotations._annotated import annotate
from tests.benchmarks.measure import in_fresh_process, print_machine, verdict
from tests.support import SHARED_DATA, study


def load_and_test(path):
    """Time loading, and then matching, testing and grouping, in a process that has done neither."""
    result, load = pn.analyze(study("clark_ccrcc_tmt")[0]), pn.annotations.load
    start = time.perf_counter()
    annotations = load(files=path)
    loaded = time.perf_counter()
    sets = annotate(result.dataset, result.table, result.design, annotations)[1].sets(0.05)
    return loaded - start, time.perf_counter() - loaded, len(sets), len(result.table)


def null_splits(annotations, size, n_splits):
    """Give each collection's share of the splits with any call."""
    tumours, rng, calls = study("clark_ccrcc_tmt")[0].select(groups="tumour"), np.random.default_rng(size), []
    for _ in range(n_splits):
        sheet = tumours.samples.iloc[rng.permutation(tumours.shape[1])[: 2 * size]]
        split = tumours.select(samples=sheet.index).with_samples(
            sheet.assign(group=["A"] * size + ["B"] * size)
        )
        sets = pn.analyze(split, annotations=annotations).sets
        calls.append(sets.groupby("collection")["fdr"].min() < 0.05)
    return pd.DataFrame(calls).mean()


def main(n_splits=50):
    warnings.simplefilter("ignore", pn.ProteonbWarning)
    print_machine()
    annotations = pn.annotations.load("human", files=SHARED_DATA / "annotations")
    with tempfile.TemporaryDirectory() as folder:
        annotations.write(path := Path(folder, "human.npz"))
        (loading, testing, n_sets, n_proteins), _, gigabytes = in_fresh_process(load_and_test, path)
    met = [
        verdict("Loading the compact form", loading, under=1, unit=" s"),
        verdict(f"{n_sets:,} sets on {n_proteins:,} proteins", testing, under=4, unit=" s"),
        verdict("Peak memory, with the analysis", gigabytes, under=1, unit=" GB"),
    ]
    for size in (3, 5, 10) if int(n_splits) else ():
        for collection, share in null_splits(annotations, size, int(n_splits)).items():
            met.append(
                verdict(
                    f"{size} v {size}, {collection}: splits with a call", 100 * share, under=7.01, unit="%"
                )
            )
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
