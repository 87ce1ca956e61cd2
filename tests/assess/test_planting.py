import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.assess._comparison import GroupComparison
from proteonb.assess._planting import Planter, expected_fdr
from tests.support import make


def planter_of(ds, **model):
    comparison = GroupComparison.of(ds, None, None, model.get("covariates"))
    return Planter.learn(comparison, pn.Workflow.default_for(ds), 0)


def measured_changes(copy):
    table = pn.Workflow.default_for(copy.comparison.ds, impute=None).differential(copy.comparison.ds)
    return table.loc[copy.comparison.scored]


@pytest.mark.parametrize(("replicates", "effect", "up"), [(4, 2.5, 1.0), (30, 0.3, 0.5)])
def test_copies_imitate_the_share_size_and_direction_of_the_real_changes(replicates, effect, up):
    ds = pn.datasets.simulate(
        n_proteins=1500, replicates=replicates, changed=0.2, up=up, effect=effect
    ).dataset
    copy = planter_of(ds).plant(1)
    planted, log2fc = copy.direction != 0, measured_changes(copy)["log2fc"]
    assert 0.12 < planted.mean() < 0.24
    assert (copy.direction[planted] > 0).mean() == pytest.approx(up, abs=0.1)
    assert (log2fc * copy.direction)[planted].median() == pytest.approx(effect, rel=0.3)
    assert (measured_changes(copy)["fdr"][~planted] < 0.01).mean() < 0.01


def test_lowered_values_go_missing_and_on_off_proteins_are_planted():
    base = pn.datasets.simulate("intensity", n_proteins=1500, changed=0.05).dataset
    frame = base.to_df()
    frame.loc[frame.dropna().index[:150], "A1":"A4"] = np.nan
    planter = planter_of(pn.Dataset.from_frame(frame, base.samples))
    copy = planter.plant(1)
    only_in_b = measured_changes(copy)["only_in"] == "B"
    assert 0.6 < only_in_b[copy.direction != 0].mean() < 0.9 and only_in_b[copy.direction == 0].mean() < 0.03
    assert (
        planter.plant(1).direction.tolist() == copy.direction.tolist() != planter.plant(2).direction.tolist()
    )


def test_counts_are_thinned_to_counts():
    copy = planter_of(pn.datasets.simulate("counts", n_proteins=600).dataset).plant(1)
    values = copy.comparison.ds.to_numpy()
    assert (values == np.round(values)).all()
    assert (measured_changes(copy)["log2fc"] * copy.direction)[copy.direction != 0].median() > 0.7


def test_drift_between_groups_stays_in_the_background():
    rng = np.random.default_rng(0)
    values = rng.normal(20, 2, (2000, 1)) + rng.normal(0, 0.03, (2000, 6))
    values[:, 3:] += rng.normal(0, 0.1, (2000, 1))
    values[:50, 3:] += 2
    changes = planter_of(make(values, "AAABBB")).changes
    assert changes.drift == pytest.approx(0.1, rel=0.2)
    assert changes.changed[:50].all() and changes.changed[50:].sum() < 15


def test_widespread_real_change_is_not_taken_for_drift():
    rng = np.random.default_rng(0)
    values = rng.normal(20, 2, (2000, 1)) + rng.normal(0, 0.1, (2000, 6))
    values[:, 3:] += rng.normal(0, 0.8, (2000, 1))
    assert planter_of(make(values, "AAABBB")).changes.changed.mean() > 0.5


def test_mixings_are_even_distinct_and_respect_pairs():
    values = np.random.default_rng(0).normal(20, 1, (40, 12))
    assert len(planter_of(make(values[:, :6], "AAABBB")).nulls) == 9
    planter = planter_of(make(values, "A" * 6 + "B" * 6, pair=list("uvwxyz") * 2), covariates=["pair"])
    paired = planter.comparison
    for number in range(9):
        sheet = planter.null(number).ds.samples
        assert (pd.crosstab(sheet["group"], paired.ds.samples["group"]) == 3).all(axis=None)
        assert (pd.crosstab(sheet["group"], sheet["pair"]) == 1).all(axis=None)


def test_false_calls_weigh_by_how_few_true_ones_there_are():
    false_calls = np.array([[0.0, 2]])
    assert (expected_fdr(false_calls, 0), expected_fdr(false_calls, 198)) == (0.5, 0.005)
    unchanged, changed = (pn.datasets.simulate(n_proteins=600, changed=share).dataset for share in (0, 0.2))
    assert planter_of(unchanged).n_true == 0 and 80 < planter_of(changed).n_true < 125
