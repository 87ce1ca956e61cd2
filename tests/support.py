"""Small builders and comparisons shared by tests and benchmarks."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd

import proteonb as pn

ROOT = Path(__file__).resolve().parent.parent
SHARED_DATA = Path(os.environ.get("PROTEONB_DATA", ROOT.parent / "shared" / "data"))
TRUTH_STUDIES = (
    "ramus_2x",
    "ramus_10x_low",
    "ramus_counts",
    "shen_ecoli",
    "lfqbench_dia",
    "zhu_tmt",
    "uszkoreit_13",
)
AWKWARD_NAMES = (
    "<script>window.injected=1</script>",
    'it\'s "quoted"',
    "{{ 7*7 }}",
    "=1+1",
    "a.b[0]",
    "x/y\\z",
    "$a$ *b* `c`",
    "对照 µ",
)


def make(values, groups=None, scale="log2", **columns):
    """A Dataset of P0, P1, … × s0, s1, …; `groups` is a label per sample, as in "AABB"."""
    values = np.array(values, dtype=float)
    frame = pd.DataFrame(values).rename(index="P{}".format, columns="s{}".format)
    sheet = (
        None if groups is None else pd.DataFrame({"sample": frame.columns, "group": list(groups), **columns})
    )
    return pn.Dataset.from_frame(frame, sheet, scale=scale)


def reference(name):
    """One of R's results."""
    return pd.read_csv(SHARED_DATA / "reference" / f"{name}.csv", index_col=0)


def reference_dataset():
    """The input of R's results."""
    return pn.Dataset.from_frame(reference("input"), reference("samples").reset_index())


def study(name):
    """A real study, and its changed proteins' expected log2 fold changes (None if unknown)."""
    folder = SHARED_DATA / "studies" / name
    frame, sheet = pd.read_csv(folder / "intensities.csv", index_col=0), pd.read_csv(folder / "samples.csv")
    ds = pn.Dataset.from_frame(frame, sheet, scale="counts" if "counts" in name else "linear")
    truth = folder / "truth.csv"
    return ds, pd.read_csv(truth, index_col=0)["expected_log2fc"] if truth.exists() else None


def assert_same_dataset(left, right, history=True):
    assert (left.level, left.groups, list(left.layers)) == (right.level, right.groups, list(right.layers))
    for layer in left.layers:
        pd.testing.assert_frame_equal(left.to_df(layer), right.to_df(layer))
        assert left.layers[layer].attrs == right.layers[layer].attrs
    pd.testing.assert_frame_equal(left.features, right.features, check_column_type=False)
    pd.testing.assert_frame_equal(left.samples, right.samples, check_column_type=False)
    if history:
        assert (left.history, left.info) == (right.history, right.info)


def awkward_dataset():
    """Simulated values under names that would break careless HTML, charts and spreadsheets."""
    study = pn.datasets.simulate("intensity", n_proteins=300, effect=2)
    frame = study.dataset.to_df()
    # The strongest changes carry the names, so that they reach labels and tables of hits.
    strength = study.truth["expected_log2fc"].abs() * frame.notna().all(axis=1)
    frame = frame.loc[strength.sort_values(ascending=False).index]
    frame = frame.set_axis([*AWKWARD_NAMES, *frame.index[len(AWKWARD_NAMES) :]]).set_axis(
        AWKWARD_NAMES, axis=1
    )
    groups = ["<script>window.injected=1</script>"] * 4 + ['={{ b }}.[1]/"x"\\'] * 4
    return pn.Dataset.from_frame(frame, pd.DataFrame({"sample": AWKWARD_NAMES, "group": groups}))


def drawn(chart):
    """Validate a chart, and draw it with the oldest Vega-Lite at hand, which is nearest to JupyterLab's."""
    import vl_convert

    # Jupyter takes strict JSON only.
    svg = vl_convert.vegalite_to_svg(json.dumps(chart.to_dict(), allow_nan=False), vl_version="5.8")
    assert svg.count("<path") > 5
    return svg
