"""The ranking on studies with a complication, alone and against a plan."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.assess._comparison import GroupComparison
from proteonb.assess._planting import Planter
from tests.analysis.studies import PAIR, Study

pytestmark = pytest.mark.filterwarnings("ignore::proteonb.ProteonbWarning")
SPACE = {"impute": ["downshift", None], "test": ["limma", {"method": "limma", "min_fold_change": 1.3}]}


def small(seed=0, **options):
    return Study(seed, **{"n_proteins": 600} | options)


def rank(ds, **options):
    return pn.assess.rank(ds, PAIR, **{"copies": 3, "workers": 1} | options)


def planter_of(ds):
    return Planter.learn(GroupComparison.of(ds, PAIR, None, None), pn.Workflow.default_for(ds), 0)


def copies_of(planter):
    nulls = [planter.null(number) for number in range(len(planter.nulls))]
    assert nulls
    return [each.ds for each in (*nulls, planter.plant(1).comparison)]


def row_of(ranking, workflow):
    return ranking.table.set_index("workflow").loc[workflow.describe()]


@pytest.mark.parametrize("header", ["animal", None])
@pytest.mark.parametrize("size", [4, 8])
def test_copies_keep_a_subjects_runs_together_though_the_model_ignores_them(header, size):
    for copy in copies_of(planter_of(small(sizes=(size, size)).injected(3, header).dataset())):
        assert (copy.samples.groupby(np.arange(6 * size) // 3)["group"].nunique() == 1).all()


@pytest.mark.parametrize(("complication", "column"), [("paired", "donor"), ("batched", "batch")])
def test_copies_keep_pairs_and_batches(complication, column):
    ds = getattr(small(sizes=(8, 8)), complication)().dataset()
    for copy in copies_of(planter_of(ds)):
        pd.testing.assert_frame_equal(
            *(pd.crosstab(each.samples["group"], each.samples[column]) for each in (copy, ds))
        )


@pytest.mark.parametrize("size", [4, 8])
def test_copies_keep_the_difference_in_depth(size):
    def deficit(ds):
        measured = pd.Series(ds.observed_mask().mean(axis=0), ds.samples["group"]).groupby(level=0).mean()
        return measured["control"] - measured["treated"]

    ds = small(sizes=(size, size)).thin().dataset()
    assert deficit(ds) > 0.15 and all(deficit(copy) > 0.8 * deficit(ds) for copy in copies_of(planter_of(ds)))


def test_technical_replicates_are_averaged_and_the_defaults_false_calls_show():
    study = small().injected(3)
    ranking = rank(ds := study.dataset())
    assert study.score(pn.Workflow().differential(ds, PAIR))[0] > 0.3
    assert row_of(ranking, pn.Workflow())["null_fdr"] > 0.15
    false, found = study.score(ranking.best.differential(ds, PAIR))
    assert ranking.best.average_by == ("animal",) and false < 0.1 and found > 0.8
    scores = pn.assess.evaluate(ds, ranking.best, PAIR, copies=3, splits=10).scores
    np.testing.assert_allclose(row_of(ranking, ranking.best)[scores.index].astype(float), scores, rtol=1e-9)


def test_a_model_that_leaves_out_the_subjects_is_named():
    ds = small().injected(3).dataset()
    assert "design='~ group + (1|animal)'" in rank(ds, space=SPACE).cautions[0]
    assert not rank(ds, space=[pn.Workflow(impute=None)], design="~ group + (1|animal)").doubts


def test_unequal_depth_rules_out_imputing_low_values():
    study = small(sizes=(6, 6)).thin(-3)
    ranking = rank(ds := study.dataset(), space=SPACE)
    assert study.score(pn.Workflow().differential(ds, PAIR))[0] > 0.2
    assert row_of(ranking, pn.Workflow())["null_fdr"] > 0.2
    assert ranking.best.impute is None and study.score(ranking.best.differential(ds, PAIR))[0] < 0.1


def test_counts_at_unequal_depth_get_the_test_for_counts():
    study = small(sizes=(7, 7)).thin(-1.6)
    ds = study.dataset(study.rng.poisson(2 ** (study.amounts() - 20.5)), scale="counts")
    ranking = rank(ds)
    assert ranking.best.test == "counts" and study.score(ranking.best.differential(ds, PAIR))[0] < 0.1


def test_ratios_are_ranked_without_imputation():
    study = small(sizes=(3, 3))
    ds = study.dataset(study.measured() - study.abundance[:, None], scale="log2")
    ranking = rank(ds)
    assert set(ranking.table["impute"]) == {"none"} and set(ranking.table["error"]) == {""}
    assert "dropout" not in set(ranking.table["test"]) and "0% of them absent" in ranking.planting
    assert study.score(ranking.best.differential(ds, PAIR))[1] > 0.7


def test_sites_are_ranked_as_sites():
    ds = small().dataset()
    sites = pd.DataFrame({"protein": ds.ids.str[:3], "residue": "S", "position": range(ds.shape[0])}, ds.ids)
    ranking = rank(pn.Dataset.from_frame(ds.to_df(), ds.samples, level="site", features=sites), space=SPACE)
    pd.testing.assert_frame_equal(ranking.table, rank(ds, space=SPACE).table)
    assert "sites already look changed" in ranking.planting and "protein" not in ranking.planting


def test_a_doubtful_assumption_of_the_chosen_workflow_is_named():
    ranking = rank(small(sizes=(3, 3)).pulled_down().dataset(), space=[pn.Workflow(normalize="quantile")])
    assert "assumes that most proteins do not change" in ranking.cautions[0]


class TestAgainstThePlan:
    def ranked(self, study):
        ds = study.dataset()
        planned, result = pn.analyze(ds, PAIR), pn.analyze(ds, PAIR, rank=True)
        workflows = list(result.ranking.workflows.values())
        assert planned.workflow in workflows and len(workflows) > 3 and result.design == planned.design
        assert {each.impute for each in workflows} == {None} and set(result.ranking.table["error"]) == {""}
        assert result.workflow == result.ranking.best and study.score(result.table)[0] < 0.1
        return workflows

    def test_a_pull_down_stays_normalized_on_its_background(self):
        assert {each.normalize for each in self.ranked(small(sizes=(3, 3)).pulled_down())} == {"pull_down"}

    def test_one_sided_changes_rule_out_the_normalizations_that_assume_balance(self):
        study = small(changed=0.25)
        study.truth = np.abs(study.truth)
        assert {each.normalize for each in self.ranked(study)} == {"mode"}

    def test_a_failed_run_keeps_its_low_weight(self):
        assert all(each.params["test"]["sample_weights"] for each in self.ranked(small().failed(2)))

    def test_random_terms_hold(self):
        self.ranked(small(n_proteins=400).injected(2))
