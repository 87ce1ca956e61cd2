"""Write examples of the stored formats with whichever proteonb is installed.

`python tests/archive/write_examples.py v1`, run with release f596145, wrote the files named *_v1. Each
Dataset is stored with the p-values that its release gave. Never rewrite the files of a released version.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import proteonb as pn

FOLDER = Path(__file__).parent


def examples():
    rng = np.random.default_rng(0)
    names = [f"s{number}" for number in range(12)]
    sheet = pd.DataFrame({"sample": names, "group": list("AABB" * 3), "batch": list("111122223333")})
    logs = rng.normal(20, 2, (30, 1)) + rng.normal(0, 0.3, (30, 12))
    logs[rng.random(logs.shape) < 0.03] = np.nan
    frame = pd.DataFrame(2**logs, [f"row{number}" for number in range(30)], names)
    features = frame[[]].assign(protein=[f"P{number // 3}" for number in range(30)])
    ions = pn.Dataset.from_frame(frame, sheet, level="ion", features=features)
    counts = pn.Dataset.from_frame(np.round(frame.fillna(0) / 5e5), sheet, scale="counts")
    return {
        "corrected": pn.Workflow(normalize="median", batch="combat").apply(
            pn.Dataset.from_frame(frame, sheet)
        ),
        "rolled_up": pn.pp.transform(pn.pp.rollup(pn.pp.correct_batch(pn.pp.transform(ions)), "sum")),
        "counts": pn.pp.transform(counts, "log2", pseudocount=1),
    }


if __name__ == "__main__":
    version, p_values = sys.argv[1], {}
    for name, ds in examples().items():
        ds.write(FOLDER / f"{name}_{version}.h5ad")
        p_values[name] = pn.tl.differential(ds, ("B", "A"))["p_value"]
    pd.DataFrame(p_values).to_csv(FOLDER / f"p_values_{version}.csv")
