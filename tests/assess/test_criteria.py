import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.assess import _criteria as criteria
from proteonb.assess._comparison import Tested as Result
from proteonb.assess._truth import accuracy, expected_changes
from proteonb.errors import DataError
from proteonb.numerics.roc import roc_area
from tests.support import awkward_dataset, drawn, make

SECOND = np.array([False] * 3 + [True] * 3)


def evaluate(ds, workflow=None, **options):
    return pn.assess.evaluate(ds, workflow, **{"copies": 2, "splits": 5} | options)


@pytest.fixture(scope="module")
def study():
    return pn.datasets.simulate(n_proteins=500, replicates=5, missing=0)


def test_pmad_and_cv_by_hand():
    mads, cvs = criteria.precision(
        np.array([[1.0, 2, 4, 0, np.log2(3), np.nan], [1, np.nan, np.nan, 5, 5, 5]]), SECOND
    )
    np.testing.assert_allclose(mads, [[1.4826, 1.4826 * np.log2(3) / 2], [np.nan, 0]])
    np.testing.assert_allclose(cvs[0], [np.std([2, 4, 16], ddof=1) / (22 / 3), np.sqrt(2) / 2])


def test_shrinking_and_scaling_cannot_improve_precision(study):
    pn.methods.register("normalize", "shrink")(lambda values: values / 1000)
    try:
        shrunk = evaluate(study.dataset, pn.Workflow(normalize="shrink")).scores
    finally:
        pn.methods.unregister("normalize", "shrink")
    plain = evaluate(study.dataset, pn.Workflow(normalize=None)).scores
    scaled = evaluate(study.dataset, pn.Workflow(normalize=None, center="mean", scale="range")).scores
    for scores in (shrunk, scaled):
        np.testing.assert_allclose(scores[["pmad", "median_cv"]], plain[["pmad", "median_cv"]])
    assert evaluate(study.dataset).scores["pmad"] < 0.7 * plain["pmad"]


def test_noise_aces_the_agreement_but_not_the_cross_validation(study):
    noise = [
        evaluate(make(np.random.default_rng(seed).normal(20, 1, (1000, 6)), "AAABBB")).scores
        for seed in range(12)
    ]
    assert np.mean([scores["agreement"] for scores in noise]) == 1
    assert 0.3 < np.mean([scores["cv_accuracy"] for scores in noise]) < 0.7
    assert evaluate(study.dataset).scores["cv_accuracy"] == 1


def test_agreement_by_hand():
    assert criteria.agreement(np.array([[0.0, 0.1, 5, 5.1, 5.2, 5.3]]), SECOND) == pytest.approx(5 / 6)
    assert criteria.agreement(np.array([[0.0, 0, 0, 0, 0, 9]]), SECOND) == pytest.approx(4 / 6)


def test_uniformity_by_hand():
    counts = [10, *[2] * 18, 21]
    p_values = np.repeat((np.arange(20) + 0.5) / 20, counts)
    assert criteria.uniformity(p_values) == pytest.approx(np.std(counts[1:], ddof=1) / 3 / 10)


def test_consistency_by_hand_and_at_its_maximum():
    assert criteria.consistency([np.array(rows) for rows in ([1, 2, 3], [1, 2], [1, 4])]) == 2 + 1
    values = np.random.default_rng(0).normal(20, 0.1, (200, 20))
    values[:20, 10:] += 5
    assert evaluate(make(values, "A" * 10 + "B" * 10)).scores["consistency"] == 160


def test_three_against_three_by_hand():
    # One protein is up in every pair. The other is up in one sample and down in another of the same group.
    values = np.array([[0, 0, 0, 1, 1, 1], [0, 0, 0, 1, -1, 0]], dtype=float)
    assert criteria.SinglePairs.of(values, np.arange(6) > 2).consistency == pytest.approx(1 - 1 / 3)


@pytest.mark.parametrize("sizes", [(3, 3), (2, 2), (2, 4)])
def test_in_small_studies_noise_scores_low_and_changes_high(sizes):
    rng, second = np.random.default_rng(0), np.repeat([False, True], sizes)
    # Some proteins are far noisier than the rest, so they are in the top list of every pair.
    noise = rng.normal(size=(40, 1000, len(second))) * rng.lognormal(-1.6, 0.7, (40, 1000, 1))
    scores = [criteria.SinglePairs.of(values, second).consistency for values in noise]
    assert abs(np.mean(scores)) < 1.5 and max(scores) < 9
    noise[0, :50, sizes[0] :] += 5
    assert criteria.SinglePairs.of(noise[0], second).consistency > 45


def test_three_against_three_is_scored_explained_and_drawn():
    null, changed = (
        evaluate(pn.datasets.simulate(n_proteins=600, replicates=3, changed=share).dataset)
        for share in (0, 0.1)
    )
    assert null.scores["consistency"] < 5 and changed.scores["consistency"] > 20
    assert "single pairs" in repr(changed) and list(changed.marker_sets) == ["B1 / A1", "B2 / A2", "B3 / A3"]
    assert "pure noise" in drawn(pn.pl.assess.reproducibility(changed))


def test_the_precision_chart_has_each_groups_box_plot():
    evaluation = evaluate(pn.datasets.simulate(n_proteins=200).dataset)
    chart = pn.pl.assess.precision(evaluation)
    expected = evaluation.precision.groupby("group")["cv"].quantile([0.25, 0.5, 0.75]).unstack()
    np.testing.assert_allclose(chart.layer[1].data[["q1", "median", "q3"]], expected)
    drawn(chart)


def test_rots_can_score_criteria_c_and_e_alone():
    study = pn.datasets.simulate(n_proteins=200, missing=0)
    own, rots = (
        pn.assess.evaluate(study.dataset, truth=study.truth, test=test, copies=2, splits=2)
        for test in (None, "rots")
    )
    table = pn.Workflow(test="rots").differential(study.dataset)
    assert rots.scores["uniformity"] == criteria.uniformity(table["p_value"].to_numpy())
    assert rots.scores["tpr"] == (table["fdr"] < 0.05)[study.truth["changed"]].mean()
    differing = rots.summary.loc[
        ~np.isclose(rots.summary["value"], own.summary["value"], equal_nan=True), "criterion"
    ]
    assert set(differing) == {"C differential", "E accuracy"}
    assert "'rots'" in " ".join(pn.pl.assess.significance(rots).title.subtitle)


def test_the_explorer_offers_rots_for_criterion_c():
    panel = pn.widgets.AssessPanel(pn.datasets.simulate(n_proteins=100).dataset)
    panel._criterion.value, panel._test.value = "C differential", "rots"
    panel._view.value = "Judge this workflow"
    panel.wait()
    assert panel._session.evaluation.test == "rots" and panel.workflow.test != "rots"


def test_accuracy_by_hand():
    p_value = np.array([0.001, 0.5, 0.01, 0.6, np.nan])
    scores = accuracy(
        Result(p_value, p_value, np.array([2.5, 0, 1, 0, np.nan])), np.array([2.0, -1, 0, 0, 0]), 0.05
    )
    expected = {
        "mse": 2.25 / 5,
        "mse_spiked": 1.25 / 2,
        "tpr": 1 / 2,
        "tnr": 2 / 3,
        "precision": 1 / 2,
        "auc": 5 / 6,
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


def test_partial_roc_area_joins_ties_by_a_line():
    positive = np.arange(100) < 20
    assert roc_area(np.zeros(100), positive, 0.05) == pytest.approx(0.025)
    assert roc_area(-np.arange(100.0), positive, 0.05) == pytest.approx(1)


def test_the_partial_roc_area_reproduces_the_baselines(shared):
    from tests.benchmarks.truth import pauc
    from tests.support import TRUTH_STUDIES, study

    baselines = pd.read_csv(shared / "studies" / "baselines.csv").query(
        "normalization == 'none' and imputation == 'none'"
    )
    workflow = pn.Workflow(normalize=None, impute=None, test={"method": "limma", "trend": False})
    found = [pauc(workflow, *study(name)) for name in TRUTH_STUDIES]
    np.testing.assert_allclose(
        found, baselines.set_index("dataset").loc[list(TRUTH_STUDIES), "pauc"], atol=1e-4
    )


def test_truth_as_amounts_fold_changes_or_a_file(tmp_path):
    scored, path = pd.Index(["Q;P1", "P2", "P3"]), tmp_path / "spiked.csv"
    path.write_text("protein;amount_A;amount_B\nP1;0,5;2\nP2;4;2\n")
    for truth in (path, {"P1": 2, "P2": -1}, pd.DataFrame({"id": ["P1", "P2"], "fold_change": [4, 0.5]})):
        assert expected_changes(truth, ("B", "A"), scored).tolist() == [2, -1, 0]
    with pytest.warns(pn.ProteonbWarning, match="1 spike.*'P9'"):
        expected_changes({"P1": 2, "P9": 1}, ("B", "A"), scored)
    with pytest.raises(DataError, match="same kind of id"):
        expected_changes({"X": 1}, ("B", "A"), scored)
    with pytest.raises(DataError, match="'amount_C'"):
        expected_changes(path, ("C", "A"), scored)


@pytest.mark.filterwarnings("ignore:Left out of the accuracy")
def test_every_criterion_draws_with_awkward_names():
    ds = awkward_dataset()
    evaluation = evaluate(ds, truth=dict.fromkeys(ds.features.index[:30], 2.0))
    assert set(evaluation.summary["criterion"].str[0]) == set("ABCDEF")
    assert "<script>" not in evaluation._repr_html_()
    for name in ("precision", "classification", "significance", "reproducibility", "accuracy", "planted"):
        assert "<script>" not in drawn(getattr(pn.pl.assess, name)(evaluation))


def test_the_assumption_check_tells_a_balanced_study_from_a_pull_down(study):
    assert pn.assess.assumptions(study.dataset).loc["C", "plausible"]
    pull_down = pn.datasets.simulate(n_proteins=800, changed=0.3, up=1, effect=3).dataset
    assert not pn.assess.assumptions(pull_down).loc[["B", "C"], "plausible"].any()


def test_a_truth_table_the_wrong_way_round_is_pointed_out(study):
    with pytest.warns(pn.ProteonbWarning, match="read as A over B"):
        evaluate(study.dataset, contrast=("A", "B"), truth=study.truth)
