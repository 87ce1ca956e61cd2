"""`pn.analyze` on real studies: spike-ins, null splits, held-out confirmation and speed.

`python -m tests.benchmarks.trust [spikes] [nulls] [confirmed] [speed] [designs] [--splits N]` runs some
parts.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import proteonb as pn
from proteonb.numerics.progress import ignore, listening
from proteonb.numerics.roc import roc_area
from tests.analysis import designs
from tests.analysis.studies import Study
from tests.benchmarks.measure import in_fresh_process, print_machine, seconds, verdict
from tests.support import TRUTH_STUDIES, study

SPIKE_INS = (*TRUTH_STUDIES, "vanpuyvelde_hye_dia", "staes_ups2_dia", "choi_30_proteins")
TIERS = {"ordinary": ("p_value", "fdr"), "strict": ("strict_p_value", "strict_fdr")}
# Samples between which nothing differs by design.
NULL_POOLS = {
    "bader_csf": "group == 'control'",
    "clark_ccrcc_tmt": "group == 'normal'",
    "yilmaz_mouse_lfq": "group == 'control'",
    "sinitcyn_hepg2_dia": "group == group",
}
USUAL = pn.Workflow(normalize="median", test={"method": "limma", "trend": False})


def score(table, truth, columns=TIERS["ordinary"]):
    """pAUC, the share of false calls, and the share of the changes found."""
    changed, called = table.index.isin(truth.index), (table[columns[1]] <= 0.05).to_numpy()
    area = roc_area(-table[columns[0]].fillna(1).to_numpy(), changed, 0.05)
    return area, (called & ~changed).sum() / max(called.sum(), 1), (called & changed).sum() / changed.sum()


def spikes():
    rows = {}
    for name in SPIKE_INS:
        ds, truth = study(name)
        table = pn.analyze(ds, ("B", "A")).table
        rows |= {(tier, name): score(table, truth, columns) for tier, columns in TIERS.items()}
        rows["default_for", name] = score(pn.Workflow.default_for(ds).differential(ds, ("B", "A")), truth)
        rows["usual", name] = score(USUAL.differential(ds, ("B", "A")), truth)
    scores = pd.DataFrame(rows, ["pauc", "false", "found"]).T
    print(scores.unstack(0).round(2).to_string())
    print(
        scores.groupby(level=0).agg({"pauc": "mean", "false": ["median", "mean"], "found": "mean"}).round(3)
    )
    verdict("Strict tier, mean pAUC", scores.loc["strict", "pauc"].mean(), at_least=0.85)
    verdict("Strict tier, median share of false calls", scores.loc["strict", "false"].median(), under=0.08)
    verdict("Strict tier, changes found", scores.loc["strict", "found"].mean(), at_least=0.72)
    verdict("Ordinary tier, changes found", scores.loc["ordinary", "found"].mean(), at_least=0.83)


def null_splits(name, size, number, seed=0):
    """Random groups from one pool, with the sheet's other columns."""
    ds, rng = study(name)[0], np.random.default_rng([seed, size])
    pool = ds.samples.query(NULL_POOLS[name])
    for _ in range(number):
        sheet = pool.loc[rng.choice(pool.index, 2 * size, replace=False)]
        yield ds.with_samples(sheet.assign(group=["A"] * size + ["B"] * size))


def nulls(splits):
    rows = {}
    for name in NULL_POOLS:
        for size in (3, 5):
            tables = [pn.analyze(ds, ("B", "A")).table for ds in null_splits(name, size, splits)]
            rows[name, size] = {
                tier: np.mean([(each[fdr] <= 0.05).any() for each in tables])
                for tier, (_, fdr) in TIERS.items()
            }
    shares = pd.DataFrame(rows).T
    print(f"Share of {splits} null splits each with any call:\n{shares.round(3)}")
    verdict(f"Of {splits * len(rows)} null splits, with a strict call", shares["strict"].mean(), under=0.07)
    verdict("With an ordinary call", shares["ordinary"].mean(), under=0.12)


def confirmed(draws=10):
    """Calls from 4 v 4 samples that the other 24 confirm, at 5% FDR and in the same direction."""
    ds, rng, pair = study("clark_ccrcc_tmt")[0], np.random.default_rng(0), ("tumour", "normal")
    counts = []
    for _ in range(draws):
        chosen = ds.samples.groupby("group").sample(4, random_state=rng).index
        rest = pn.Workflow(impute=None).differential(
            ds.select(samples=~ds.sample_names.isin(chosen)), pair, covariates="batch"
        )
        direction = np.sign(rest["log2fc"]).where(rest["fdr"] <= 0.05)
        few = ds.select(samples=chosen)
        ours, fixed = pn.analyze(few, pair).table, pn.Workflow().differential(few, pair)
        calls = {
            "ordinary": ours[ours["fdr"] <= 0.05],
            "strict": ours[ours["strict_fdr"] <= 0.05],
            "Workflow()": fixed[fixed["fdr"] <= 0.05],
        }
        counts.append(
            {
                name: (np.sign(each["log2fc"]) == direction.reindex(each.index)).sum()
                for name, each in calls.items()
            }
        )
    means = pd.DataFrame(counts).mean()
    print(f"Confirmed calls, mean of {draws} draws: {means.round().to_dict()}")
    verdict("Ordinary, over Workflow()'s", means["ordinary"] / means["Workflow()"], at_least=1)
    verdict("Strict, over Workflow()'s", means["strict"] / means["Workflow()"], at_least=0.5)


def _timed(n_proteins, size, complicated):
    simulated = Study(0, (size, size), n_proteins)
    if complicated:
        simulated.batched()
    ds = (simulated.injected(2) if complicated else simulated).dataset()
    with listening(ignore):
        pn.analyze(Study(0, n_proteins=300).injected(2).dataset())  # Imports and compiling.
        return seconds(lambda: pn.analyze(ds), repeats=1, warm_up=False)


def speed():
    print_machine()
    for n_proteins, n_samples, limit in ((5_000, 24, 2), (10_000, 1_000, 30)):
        for complicated in (False, True):
            size = n_samples // (4 if complicated else 2)
            taken, _, gigabytes = in_fresh_process(_timed, n_proteins, size, complicated)
            label = f"{n_proteins:,} × {n_samples:,}" + (", batches and subjects" if complicated else "")
            verdict(label, taken, under=limit, unit=" s")
            verdict(f"{label}, memory", gigabytes, under=2, unit=" GB")


def speed_of_designs():
    doubtful = Study(0, (12, 12), 5_000)
    for header in ("v1", "v2"):
        doubtful.sheet[header] = leaning = doubtful.rng.normal(0, 1, 24) + 1.5 * doubtful.is_treated
        designs.moving(doubtful, leaning, 0.15, 0.6)
    ds = doubtful.dataset()
    assert pn.analyze(ds).alternatives["decision"].str.startswith("column").sum() == 2
    verdict("5,000 × 24, two doubtful columns", seconds(lambda: pn.analyze(ds)), under=2.5, unit=" s")

    factorial = Study(0, (12, 12), 5_000)
    factorial.sheet["genotype"] = np.resize(["WT", "KO"], 24)
    crossed = factorial.dataset()
    assert len(pn.analyze(crossed).questions) == 7
    verdict(
        "5,000 × 24, all answers of 2 × 2", seconds(lambda: pn.analyze(crossed).questions), under=4, unit=" s"
    )


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=["spikes", "nulls", "confirmed", "speed", "designs"])
    parser.add_argument("--splits", type=int, default=50, help="Null splits for each study and size")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pn.ProteonbWarning)
    with listening(ignore):
        for part in arguments.parts:
            {
                "spikes": spikes,
                "nulls": lambda: nulls(arguments.splits),
                "confirmed": confirmed,
                "speed": speed,
                "designs": speed_of_designs,
            }[part]()


if __name__ == "__main__":
    main()
