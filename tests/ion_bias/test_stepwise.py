import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import proteonb as pn
from proteonb.errors import DataError, DesignError, MethodError
from proteonb.ion_bias._stepwise import remove_stepwise, trimmed_mean
from tests.support import make


def rebuilt(ds, frame=None, features=None, **options):
    frame, features = (
        ds.to_df("raw") if frame is None else frame,
        ds.features if features is None else features,
    )
    return pn.Dataset.from_frame(frame, ds.samples, level="ion", features=features, **options)


def scatter(ds):
    return np.log2(ds.to_df()).iloc[:, :3].std(axis=1).mean()


@pytest.mark.parametrize(
    "order", [("rt", "mz", "mobile_protons"), ("mobile_protons", "rt", "mz"), ("mz", "mobile_protons", "rt")]
)
def test_simulated_bias_is_ranked_in_its_true_order_and_removed(order):
    ds = pn.datasets.simulate_ions(bias=dict(zip(order, (0.5, 0.27, 0.14), strict=True)), changed=0).dataset
    for pair in (("A1", "A2"), ("B1", "A3")):
        fit = pn.ion_bias.fit_pair(ds, pair)
        assert fit.order[:3] == order
        assert fit.m(0).std() > 0.45 and fit.rse == pytest.approx(0.15 * np.sqrt(2), rel=0.2)
    assert scatter(pn.pp.normalize(ds, "stepwise")) < 0.15 < 0.4 < scatter(pn.pp.normalize(ds, "median"))


def test_levels_use_medians_and_interpolate_the_rare_ones():
    level = np.repeat([1.0, 2, 3, 4], [20, 2, 20, 3])
    ratios = np.repeat([-1.0, 9, 1, 9], [20, 2, 20, 3])
    removal = remove_stepwise(ratios, np.array([np.ones(45), level, level]), np.ones(45, bool), 0.3)
    assert (removal.shift, removal.order) == (1, [1, 0, 2])  # Both ties go to the earlier variable.
    np.testing.assert_allclose(removal.corrections[0], np.repeat([-2, -1, 0, 0], [20, 2, 20, 3]))
    assert removal.deviances[0].tolist() == pytest.approx([removal.start, *[(2 * 81 + 3 * 64) / 45] * 2])


def test_curves_are_constant_beyond_the_common_set():
    x = np.arange(100.0)
    removal = remove_stepwise(0.1 * x, x[None], x <= 60, 0.3)
    np.testing.assert_allclose(removal.corrections[0], 0.1 * np.minimum(x, 60) - 3, atol=1e-9)


def test_trimmed_mean_equals_scipys():
    values = np.random.default_rng(0).normal(size=(30, 9))
    values[values > 1] = np.nan
    expected = [stats.trim_mean(row[~np.isnan(row)], 0.25) for row in values]
    np.testing.assert_allclose(trimmed_mean(values, 0.25), expected)


def test_the_tables_of_a_fit_agree(study):
    fit = pn.ion_bias.fit_pair(study.dataset, ("B1", "A1"), common=~study.truth["changed"])
    common = fit.ions["common"]
    assert 0.85 < common.mean() < 0.95
    np.testing.assert_allclose(fit.steps["deviance"], [(fit.m(at)[common] ** 2).mean() for at in range(7)])
    assert tuple(fit.deviances.idxmin(axis=1)) == fit.order
    pd.testing.assert_series_equal(fit.m(), fit.ions["normalized"], check_names=False)
    curve = fit.curve("rt")
    removed = np.interp(fit.variables["rt"], curve.index, curve)
    np.testing.assert_allclose(fit.m(0) - fit.m(1), removed, atol=0.01)
    assert fit.m()[~common].abs().median() == pytest.approx(2, abs=0.1)
    assert "simulated" in repr(fit)


def test_the_users_own_variable_competes(study):
    ds = study.dataset
    own = pd.Series(np.random.default_rng(1).random(ds.shape[0]), ds.features.index)
    frame = ds.to_df()
    frame["A1"] *= np.exp2(5 * own)
    ds = rebuilt(ds, frame, ds.features.assign(mobility=own))
    assert pn.ion_bias.fit_pair(ds, extra={"mine": own[::-1]}).order[0] == "mine"
    step = pn.pp.normalize(ds, "stepwise", variables=["rt", "mobility"]).history[-1]
    assert step.details["runs"]["A1"]["order"] == ["mobility", "rt"]


def test_the_base_runs_own_retention_times_are_used(study):
    ds = study.dataset
    times = np.tile(ds.features[["rt"]].to_numpy(), 6) + 100 * np.arange(6)
    fit = pn.ion_bias.fit_pair(rebuilt(ds, cells={"rt": times}), ("A3", "A1"))
    np.testing.assert_allclose(fit.variables["rt"], ds.features.loc[fit.ions.index, "rt"] + 200)


def test_absent_variables_are_reported(study):
    ds = study.dataset
    features = ds.features[["protein", "rt"]].assign(rt=lambda table: table["rt"].mask(table["rt"] < 1500))
    sparse = rebuilt(ds, features=features)
    assert pn.ion_bias.fit_pair(sparse).unavailable == ("mz", "length", "charge_density", "mobile_protons")
    normalized = pn.pp.normalize(sparse, "stepwise")
    assert "does not give 'mz'" in normalized.history[-1].summary
    assert "'rt' could not be applied to" in normalized.history[-1].summary
    assert normalized.to_df().isna().equals(ds.to_df().isna())
    with pytest.warns(pn.ProteonbWarning, match="only abundance"):
        pn.pp.normalize(rebuilt(ds, features=features[["protein"]]), "stepwise")
    with pytest.raises(DataError, match="No ion has a value of 'mz'"):
        pn.ion_bias.fit_pair(sparse, variables=["mz"])


def test_a_named_reference_stays_and_no_value_is_lost(study):
    logged = pn.pp.transform(study.dataset, "log2")
    normalized = pn.pp.normalize(logged, "stepwise", reference="A2").to_df()
    assert normalized["A2"].equals(logged.to_df()["A2"]) and normalized.isna().equals(logged.to_df().isna())
    expected = pn.ion_bias.fit_pair(logged, ("B1", "A2")).m()
    np.testing.assert_allclose((normalized["B1"] - normalized["A2"]).dropna(), expected, atol=1e-9)


def test_the_result_depends_on_neither_the_scale_nor_the_workers(study, monkeypatch):
    logged = pn.pp.normalize(pn.pp.transform(study.dataset, "log2"), "stepwise").to_numpy()
    monkeypatch.setenv("PROTEONB_THREADS", "1")
    np.testing.assert_allclose(np.log2(pn.pp.normalize(study.dataset, "stepwise").to_numpy()), logged)


def test_it_is_an_ordinary_workflow(study):
    workflow = pn.Workflow(
        normalize={"method": "stepwise", "common": "invariant"}, rollup="maxlfq", impute=None
    )
    assert pn.Workflow.from_yaml(workflow.to_yaml()) == workflow
    errors = []
    for chosen in (workflow, workflow.replace(normalize="median")):
        table = chosen.differential(study.dataset, contrast=("B", "A"))
        errors.append((table["log2fc"] - study.truth["expected_log2fc"]).std())
    assert errors[0] < 0.6 * errors[1]


def test_rt_quartiles_by_hand():
    frame = pd.DataFrame({"a": [0.0, 0, 1, 1, 2, 2, 5, 5], "b": 0.0})
    ds = pn.Dataset.from_frame(frame, level="ion", scale="log2", features=pd.DataFrame({"rt": range(8)}))
    assert list(pn.ion_bias.rt_quartiles(ds)["bias"]) == [-1.5, -0.5, 0.5, 3.5]


def test_a_large_study_is_covered_by_fewer_pairs():
    table = pn.ion_bias.rt_quartiles(pn.datasets.simulate_ions(n_ions=60, replicates=20).dataset)
    assert len(table) <= 4 * 80 and len({*table["base"], *table["other"]}) == 40
    assert set(table["kind"]) == {"within", "between"}


def test_charge_bias_is_detected_and_removed(study):
    ds = study.dataset
    frame = ds.to_df()
    frame["A1"] *= np.exp2(ds.features["charge"])
    fit = pn.ion_bias.fit_pair(rebuilt(ds, frame), variables=["charge"])
    before, after = (pn.ion_bias.charge_tests(fit, step=step) for step in (0, None))
    assert before["p_value"].max() < 1e-6 and after["p_value"].min() > 0.01


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda ds: pn.ion_bias.fit_pair(make([[1, 2]])), DataError, 'level="ion"'),
        (lambda ds: pn.pp.normalize(make([[1, 2]]), "stepwise"), MethodError, "works on ion data"),
        (lambda ds: pn.pp.normalize(ds.select(samples="A1"), "stepwise"), DataError, "has one"),
        (lambda ds: pn.pp.normalize(ds.select(slice(40)), "stepwise"), DataError, "'A1' and the other runs"),
        (lambda ds: pn.pp.normalize(ds, "stepwise", reference="A9"), DataError, "no run called 'A9'"),
        (lambda ds: pn.ion_bias.fit_pair(ds, ("A1", "A1")), DataError, "two different runs"),
        (lambda ds: pn.ion_bias.fit_pair(ds, common=["SIM00001"]), DataError, "need 50"),
        (lambda ds: pn.ion_bias.fit_pair(ds, common="invarient"), DataError, '"invariant"'),
        (lambda ds: pn.ion_bias.fit_pair(ds, common=[True, False]), DataError, "mask has 2 entries"),
        (lambda ds: pn.ion_bias.fit_pair(ds, variables=["lenght"]), MethodError, "mean 'length'"),
        (lambda ds: pn.ion_bias.fit_pair(ds, variables=[]), MethodError, "at least one"),
        (lambda ds: pn.ion_bias.fit_pair(ds, extra={"x": [1, 2]}), DataError, "2 values"),
        (lambda ds: pn.ion_bias.fit_pair(ds, span=0), MethodError, "span"),
        (lambda ds: pn.ion_bias.fit_pair(ds).m(7), MethodError, "at most 6"),
        (lambda ds: pn.ion_bias.survey(ds, by="lab"), DesignError, "'lab'"),
        (lambda ds: pn.ion_bias.detection(ds, ["SIM00001"], contrast=("B", "C")), DesignError, "'C'"),
    ],
)
def test_mistakes_are_named(study, call, error, message):
    with pytest.raises(error, match=message):
        call(study.dataset)


def test_the_registry_loads_the_method_when_it_is_first_needed():
    code = """
import sys, pytest, proteonb as pn
pn.methods.get("normalize", "median")
assert "proteonb.ion_bias" not in sys.modules
with pytest.raises(pn.errors.MethodError, match="built-in"):
    pn.methods.register("normalize", "stepwise")(abs)
assert pn.methods.get("normalize", "stepwise").levels == ("ion",)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
