import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb import Workflow
from proteonb.errors import DesignError, MethodError, ReadError
from tests.support import assert_same_dataset, make

VARIANTS = [
    Workflow(),
    Workflow(test={"method": "limma", "trend": False}, min_observed=1.0, within="every", seed=3),
    Workflow(transform="vsn", normalize=None, impute=("knn", {"k": 4}), min_observed=None),
    Workflow(normalize={"method": "reference", "proteins": ["P'1", "no"]}, scale="vast", test="rots"),
]


@pytest.fixture(scope="module")
def study():
    return pn.datasets.simulate("intensity", n_proteins=1500)


def test_the_default_is_its_steps_done_one_by_one(study):
    ds = pn.pp.impute(
        pn.pp.filter(pn.pp.normalize(pn.pp.transform(study.dataset, "log2"), "mode"), 2), "downshift"
    )
    assert_same_dataset(Workflow().apply(study.dataset), ds)
    expected = pn.tl.differential(ds, ("B", "A"), trend=True)
    pd.testing.assert_frame_equal(Workflow().differential(study.dataset, ("B", "A")), expected)


@pytest.mark.parametrize("kind", pn.datasets.KINDS)
def test_simulated_changes_are_found_at_about_the_nominal_fdr(kind):
    study = pn.datasets.simulate(kind, n_proteins=3000)
    called = pn.tl.hits(Workflow.default_for(study.dataset).differential(study.dataset))
    truth = study.truth.loc[called.index]
    assert len(called) > 80 and truth["changed"].mean() > 0.9
    assert np.corrcoef(called["log2fc"], truth["expected_log2fc"])[0, 1] > 0.9


@pytest.mark.parametrize("kind", pn.datasets.KINDS)
def test_simulators_are_seeded_labelled_and_lose_weak_signals(kind):
    ds = pn.datasets.simulate(kind, n_proteins=800, seed=1).dataset
    assert_same_dataset(ds, pn.datasets.simulate(kind, n_proteins=800, seed=1).dataset)
    assert not ds.to_df().equals(pn.datasets.simulate(kind, n_proteins=800, seed=2).dataset.to_df())
    assert "simulated" in repr(ds)
    seen, level = ds.observed.mean("sample").to_pandas(), ds.to_df().mean(axis=1)
    assert seen[level < level.quantile(0.2)].mean() < 0.85 < 0.97 < seen[level > level.quantile(0.8)].mean()


@pytest.mark.parametrize("workflow", VARIANTS)
def test_yaml_and_repr_repeat_a_workflow(workflow, tmp_path):
    workflow.to_yaml(tmp_path / "workflow.yaml")
    assert Workflow.resolve(tmp_path / "workflow.yaml") == workflow == eval(repr(workflow))
    assert sum(workflow == other for other in VARIANTS) == 1


def test_a_filter_of_one_sample_is_not_a_filter_of_all():
    assert Workflow(min_observed=1) != Workflow(min_observed=1.0)


@pytest.mark.parametrize(
    "name", ["LOG-MEC-PAR-QUA-KNN", "NON-NON-NON-VSN-BPC", "BOX-NON-VAS-NON-NON", Workflow().name]
)
def test_names_round_trip(name):
    assert Workflow.parse(name).name == name


def test_anpelas_codes_name_the_right_methods():
    assert Workflow.parse("log-MEC-PAR-QUA-KNN") == Workflow(
        center="mean", scale="pareto", normalize="quantile", impute="knn"
    )


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: Workflow(normalize="quantil"), MethodError, "Did you mean 'quantile'"),
        (lambda: Workflow(impute={"method": "knn", "k": 0}), MethodError, "knn's k must be at least 1"),
        (lambda: Workflow(impute={"k": 3}), MethodError, "need a 'method'"),
        (lambda: Workflow(test=None), MethodError, "needs a test"),
        (lambda: Workflow(seed=None), MethodError, "seed must be a whole number"),
        (lambda: Workflow.parse("LOG-QUA"), MethodError, "five parts"),
        (lambda: Workflow.parse("LOG-NON-NON-VSN-NON"), MethodError, "must start with NON"),
        (lambda: Workflow.from_yaml("normalise: median"), MethodError, "Did you mean 'normalize'"),
        (lambda: Workflow.from_yaml("format_version: 99"), ReadError, "newer proteonb"),
        (lambda: Workflow.from_yaml("absent.yaml"), ReadError, "absent.yaml"),
    ],
)
def test_mistakes_are_named(build, error, message):
    with pytest.raises(error, match=message):
        build()


@pytest.mark.parametrize(
    ("groups", "contrast", "message"),
    [
        ("AABB", ("C", "A"), "'C'.*'A', 'B'"),
        ("AAAB", ("B", "A"), "Only one sample is in group 'B'"),
        ("AABB", "B vs A", "pair of groups"),
        (None, None, "needs groups"),
    ],
)
def test_impossible_comparisons_are_explained(groups, contrast, message):
    with pytest.raises(DesignError, match=message):
        Workflow().differential(make(np.arange(40).reshape(10, 4), groups), contrast)


def test_a_protein_seen_in_one_group_is_flagged_and_counted(study):
    frame = study.dataset.to_df().dropna()
    frame.iloc[0, :4] = np.nan
    row = Workflow().differential(pn.Dataset.from_frame(frame, study.dataset.samples)).iloc[0]
    assert row[["only_in", "n_observed_A", "n_imputed_A", "n_observed_B", "n_imputed_B"]].tolist() == [
        "B",
        0,
        4,
        4,
        0,
    ]
