"""A long DIA-NN report against pandas, MaxLFQ's speed, and MaxLFQ against DIA-NN's own.

Run as `python -m tests.benchmarks.reading [MILLION_ROWS]`. Ten million rows need 3 GB of temporary disk, and
pandas needs about 6 GB of memory for them.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import proteonb as pn
from tests.benchmarks.measure import in_fresh_process, print_machine, seconds, verdict
from tests.io.simulated import agreement_with_diann, ions_with_gaps
from tests.support import SHARED_DATA

N_PRECURSORS, N_PROTEINS = 100_000, 8_000
FILLERS = "PEP Protein.Q.Value GG.Q.Value Quantity.Quality RT.Start RT.Stop iRT Ms1.Area Evidence CScore"


def write_report(path, n_runs):
    """A report with 27 of DIA-NN's columns. Real ones have about 60, which would favour us further."""
    rng = np.random.default_rng(0)
    protein = np.sort(rng.integers(N_PROTEINS, size=N_PRECURSORS))
    peptides = ["".join(row) + "K" for row in rng.choice(list("ACDEFGHILMNPQSTVWY"), (N_PRECURSORS, 13))]

    def spelt(values):
        return pa.array(values, pa.float32()).cast(pa.string())

    fixed = {
        "Protein.Group": [f"P{number:05d}" for number in protein],
        "Protein.Ids": [f"P{number:05d};Q{number:05d}" for number in protein],
        "Protein.Names": [f"N{number}_HUMAN" for number in protein],
        "Genes": [f"GENE{number}" for number in protein],
        "Modified.Sequence": peptides,
        "Stripped.Sequence": peptides,
        "Precursor.Id": [peptide + "2" for peptide in peptides],
        "Precursor.Charge": np.full(N_PRECURSORS, 2),
        "RT": spelt(rng.uniform(5, 120, N_PRECURSORS)),
        **{name: spelt(rng.random(N_PRECURSORS)) for name in FILLERS.split()},
    }
    fixed = {name: pa.array(column) for name, column in fixed.items()}
    level = rng.normal(20, 2, N_PROTEINS)
    with path.open("wb") as file:
        for run in range(n_runs):
            quantity = np.exp2(level + rng.normal(0, 0.3, N_PROTEINS))[protein]
            table = {
                "File.Name": pa.repeat(f"D:/data/study/run_{run:03d}.raw", N_PRECURSORS),
                "Run": pa.repeat(f"run_{run:03d}", N_PRECURSORS),
                **fixed,
                "PG.MaxLFQ": spelt(quantity),
                "Precursor.Normalised": spelt(quantity * rng.lognormal(0, 1, N_PRECURSORS)),
                "Q.Value": spelt(rng.uniform(0, 0.0105, N_PRECURSORS)),
                **dict.fromkeys(("PG.Q.Value", "Global.Q.Value", "Global.PG.Q.Value"), spelt(protein * 1e-6)),
            }
            if not run:
                file.write("\t".join(table).encode() + b"\n")
            options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
            pyarrow.csv.write_csv(pa.table(table), file, options)


def _timed(function):
    wall, cpu = time.perf_counter(), time.process_time()
    return function(), time.perf_counter() - wall, time.process_time() - cpu


def ours(path):
    read = pn.read  # Imported before the clock starts, as pandas is.
    ds, wall, cpu = _timed(lambda: read(path))
    assert ds.features["n_peptides"].sum() > 0.9 * N_PRECURSORS  # Which pandas is spared.
    return ds.to_df(), wall, cpu


def with_pandas(path, columns=None):
    def pivot():
        report = pd.read_csv(path, sep="\t", usecols=columns)
        report = report[(report.filter(regex=r"^(Global\.)?(PG\.)?Q\.Value") <= 0.01).all(axis=1)]
        return report.pivot_table("PG.MaxLFQ", "Protein.Group", "Run", aggfunc="first")

    return _timed(pivot)


def measured(label, function, *args):
    (table, wall, cpu), _, gigabytes = in_fresh_process(function, *args)
    print(f"{label}: {wall:.1f} s ({cpu:.1f} s of CPU), {gigabytes:.2f} GB", flush=True)
    return table, wall, gigabytes


def main(millions=10):
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.tsv"), Path(folder, "large.tsv")
        write_report(small, millions)
        write_report(large, 10 * millions)
        print(f"{millions} million rows, {large.stat().st_size / 1e9:.1f} GB")
        _, tenth, _ = measured("pn.read, a tenth of the rows", ours, small)
        table, wall, memory = measured("pn.read", ours, large)
        expected, peer_wall, peer_memory = measured("pandas.read_csv and pivot", with_pandas, large)
        needed = ["Run", "Protein.Group", "PG.MaxLFQ", "Q.Value", "PG.Q.Value", "Global.Q.Value"]
        measured("the same with usecols=", with_pandas, large, [*needed, "Global.PG.Q.Value"])
    np.testing.assert_allclose(table.loc[expected.index, expected.columns], expected, rtol=1e-12)
    met = [
        verdict("Time as a share of pandas's", wall / peer_wall, under=1 / 2),
        verdict("Memory as a share of pandas's", memory / peer_memory, under=1 / 3),
        verdict("Time for ten times the rows", wall / tenth, under=12, unit="×"),
    ]
    pn.pp.rollup(ions_with_gaps(5, 3)[0])  # Compiles.
    ions, _ = ions_with_gaps(10_000, 100, ions_per_protein=10)
    elapsed = seconds(lambda: pn.pp.rollup(ions, "maxlfq"), repeats=1, warm_up=False)
    met.append(verdict(f"MaxLFQ of {ions.shape[0]:,} ions × 100 runs", elapsed, under=20, unit=" s"))
    if (report := SHARED_DATA / "formats/diann/PXD028735.report.tsv").exists():
        print("MaxLFQ against PG.MaxLFQ:", agreement_with_diann(report))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
