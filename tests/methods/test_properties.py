"""What must hold for every registered method, on seeded random tables."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from tests.methods.support import assert_close, cautions_ignored

# The test for counts takes no intensities. It has these checks in test_counts.py.
METHODS = [m for m in pn.methods.available() if "protein" in m.levels and m.name != "counts"]
SETTINGS = {"reference": {"proteins": ["P003", "P004", "P005", "P006", "P007"]}, "rots": {"B": 20}}
VARIANTS = [
    ("normalize", "cyclic_loess", {"variant": "pairs"}),
    ("scale", "vast", {"by_group": True}),
    ("test", "limma", {"trend": True, "robust": True}),
    ("test", "limma", {"min_fold_change": 1.5}),
    ("test", "limma", {"sample_weights": True}),
    ("test", "limma", {"group_variances": True, "trend": True}),
]
CASES = [(method, SETTINGS.get(method.name, {})) for method in METHODS]
CASES += [(pn.methods.get(step, name), params) for step, name, params in VARIANTS]


def finite_part(result):
    """All that must be finite. A protein that one group lacks has an interval with one open end."""
    if isinstance(result, pd.DataFrame) and "ci_low" in result:
        is_open = np.isinf(result["ci_low"]) ^ np.isinf(result["ci_high"])
        result = result.assign(ci_low=result["ci_low"].mask(is_open), ci_high=result["ci_high"].mask(is_open))
    return result.to_numpy()


def cases(keep=lambda method: True):
    chosen = [(method, params) for method, params in CASES if keep(method)]
    return pytest.mark.parametrize(
        ("method", "params"), chosen, ids=["-".join([m.step, m.name, *params]) for m, params in chosen]
    )


def table(seed, n_rows=80, n_columns=8, gaps=0.08):
    rng = np.random.default_rng(seed)
    logs = (
        rng.normal(20, 2, (n_rows, 1))
        + rng.normal(0, 0.3, n_columns)
        + rng.normal(0, 0.3, (n_rows, n_columns))
    )
    logs[rng.random(logs.shape) < gaps] = np.nan
    return pd.DataFrame(np.exp2(logs)).rename(index="P{:03}".format, columns="s{}".format)


def dataset(frame, scale="linear"):
    names = sorted(frame.columns)
    numbers = np.arange(len(names))
    sheet = pd.DataFrame(
        {"sample": names, "group": np.where(numbers < len(names) / 2, "A", "B"), "batch": numbers % 2}
    )
    return pn.Dataset.from_frame(frame, sheet, scale=scale)


def run(method, params, ds):
    choice = {"method": method.name, **params}
    with cautions_ignored():
        if method.step == "test":
            return pn.tl.differential(ds, method=choice).select_dtypes("float")
        if method.step in ("center", "scale"):
            return pn.pp.normalize(ds, None, **{method.step: choice}).to_df()
        step = pn.pp.correct_batch if method.step == "batch" else getattr(pn.pp, method.step)
        return step(ds, choice).to_df()


def logged(frame):
    return pn.pp.transform(dataset(frame))


@cases(lambda method: not method.random)
@pytest.mark.parametrize("kind", ["intensities", "counts"])
def test_order_does_not_matter(method, params, kind):
    frame = table(1) if kind == "intensities" else (table(2) / 2e5).round()
    shuffled = frame.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=2)
    first, second = run(method, params, logged(frame)), run(method, params, logged(shuffled))
    optimized = method.name in ("vsn", "dropout")  # These are exact only to their optimizers' tolerance.
    assert_close(second.loc[first.index, first.columns], first, 1e-5 if optimized else 1e-7)


@cases()
def test_input_is_untouched_and_the_result_repeats(method, params):
    frame = table(3)
    ds = logged(frame)
    values, history = ds.to_numpy().copy(), ds.history
    pd.testing.assert_frame_equal(run(method, params, ds), run(method, params, ds), check_exact=True)
    np.testing.assert_array_equal(ds.to_numpy(), values)
    pd.testing.assert_frame_equal(frame, table(3))
    assert ds.history == history


def with_odd_proteins(seed):
    frame = table(seed)
    frame.iloc[20] = np.nan
    frame.iloc[21] = 1e6 / 3
    frame.iloc[22] = [5e5, *[np.nan] * 7]
    frame.iloc[23] = [*[np.nan] * 4, 2e5, 3e5, 4e5, 5e5]
    frame.iloc[24] = [1e5] * 4 + [3e5] * 4
    return frame


SCALES = {
    "log2": logged,
    "linear": dataset,
    "counts": lambda frame: dataset((frame / 5e5).round(), "counts"),
    "boxcox": lambda frame: pn.pp.transform(dataset(frame), "boxcox", power=0.3),
    "vsn": lambda frame: pn.pp.transform(dataset(frame), "vsn"),
    "scaled": lambda frame: pn.pp.normalize(logged(frame), "mad", center="mean", scale="auto"),
    "centred counts": lambda frame: pn.pp.normalize(SCALES["counts"](frame), None, center="mean"),
}


@cases(lambda method: method.name != "dropout")
@pytest.mark.parametrize("scale", SCALES)
def test_odd_proteins_give_a_result_on_every_scale(method, params, scale):
    ds = SCALES[scale](with_odd_proteins(4))
    result = run(method, params, ds)
    assert not np.isinf(finite_part(result)).any()
    assert result.index.equals(ds.features.index)
    before = ds.to_df()
    if method.step == "test":
        assert result["p_value"].dropna().between(0, 1).all() and result["p_value"].count() > 50
    elif method.step == "impute":
        assert result.where(before.notna()).equals(before)
        assert result.count().sum() > before.count().sum()
    elif method.step != "transform":
        assert result.isna().equals(before.isna())


AWKWARD = {
    "two per group": lambda: table(5, n_columns=4),
    "equal variances": lambda: (
        table(6, gaps=0).iloc[:, [0] * 8].set_axis(table(6).columns, axis=1) * ([1, 2] * 4)
    ),
    "identical samples": lambda: table(6, gaps=0).iloc[:, [0] * 8].set_axis(table(6).columns, axis=1),
    "constant": lambda: table(7) * 0 + 1000 / 3,
    "one protein": lambda: table(8, gaps=0).iloc[3:4].assign(s1=np.nan),
    "twelve proteins": lambda: table(9, n_rows=12),
    "an empty sample": lambda: table(10).assign(s2=np.nan),
    "a sample with one value": lambda: table(10).assign(s2=[1e6] + [np.nan] * 79),
    "one value each": lambda: table(11, gaps=0).where(np.arange(80)[:, None] % 8 == np.arange(8)),
    "mostly gaps": lambda: table(12, gaps=0.7),
    "one sample per group": lambda: table(13, n_columns=2),
    "extreme": lambda: table(14) ** 4 * 1e-20,
}


@cases()
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_tables_give_a_result_or_a_clear_error(method, params, kind):
    ds = logged(AWKWARD[kind]())
    try:
        result = run(method, params, ds)
    except pn.ProteonbError as error:
        assert str(error).endswith((".", "?")) and kind != "two per group"
    else:
        assert not np.isinf(finite_part(result)).any()
        if method.step in ("normalize", "center", "scale"):
            assert result.isna().equals(ds.to_df().isna())


def test_anpela_is_complete():
    codes = {step: {m.code for m in pn.methods.available(step)} - {None} for step in pn.methods.STEPS}
    assert codes["transform"] == {"LOG", "BOX", "VSN"}
    assert codes["center"] | codes["scale"] == {"MEC", "MDC", "ATO", "PAR", "RAN", "VAS"}
    assert codes["impute"] == {"BAK", "CEN", "ZER", "KNN", "BPC", "SVD", "LLS"}
    classes = {code: pn.methods.get("normalize", code).assumption for code in codes["normalize"]}
    assert classes == dict.fromkeys(["MEA", "MED", "MAD", "TIC"], "B") | dict.fromkeys(
        ["CYC", "EIG", "LIN", "LOW", "PQN", "QUA", "RLR", "TMM"], "C"
    )
