"""Studies with ordinary complications, analysed without options."""

import numpy as np
import pytest

import proteonb as pn
from tests.analysis.studies import PAIR, Study, planned, warned
from tests.support import study as real_study

# Each has the study, and the model that someone who knew of the complication would fit.
MENDABLE = {
    "injections": (lambda seed: Study(seed).injected(3), "~ group + (1|animal)"),
    "injections, unknown header": (lambda seed: Study(seed).injected(2, "zwierzę"), "~ group + (1|zwierzę)"),
    "pairs": (lambda seed: Study(seed, (5, 5)).paired("V3"), "~ group + C(V3)"),
    "leaning batch": (lambda seed: Study(seed, (8, 8)).batched("Tag"), "~ group + Tag"),
    "plexes": (lambda seed: Study(seed, (6, 6)).in_plexes(header="m"), "~ group + C(m)"),
    "drift": (lambda seed: Study(seed, (7, 7)).drifting("order"), "~ group + I(order)"),
    "thin loading": (lambda seed: Study(seed, (5, 5)).thin(), "~ group"),
    "noisy group": (lambda seed: Study(seed, (10, 5)).noisy_treated(2.2), "~ group"),
    "pull-down": (lambda seed: Study(seed, (3, 3)).pulled_down(), "~ group"),
    "pools": (lambda seed: Study(seed).with_pools(), "~ group"),
    "failed run": (lambda seed: Study(seed, (5, 5)).failed(1), "~ group"),
    "batch and injections": (
        lambda seed: Study(seed, (8, 8)).batched().injected(2),
        "~ group + batch + (1|animal)",
    ),
    "injections and thin loading": (lambda seed: Study(seed).thin().injected(2), "~ group + (1|animal)"),
    "pairs and a failed run": (lambda seed: Study(seed, (6, 6)).paired().failed(3), "~ group + C(donor)"),
    "pairs and injections": (
        lambda seed: Study(seed, (4, 4)).paired().injected(2, "vial"),
        "~ group + C(donor) + (1|vial)",
    ),
    "batch and pools": (lambda seed: Study(seed, (8, 8)).batched().with_pools(), "~ group + batch"),
    "batch and thin loading": (lambda seed: Study(seed, (8, 8)).batched().thin(), "~ group + batch"),
    "pull-down and injections": (
        lambda seed: Study(seed, (3, 3)).pulled_down().injected(2, "prep"),
        "~ group + (1|prep)",
    ),
}


@pytest.mark.parametrize("name", MENDABLE)
def test_the_model_is_found_and_the_fdr_holds(name):
    make, design = MENDABLE[name]
    scores = []
    for seed in range(3):
        study = make(seed)
        result = pn.analyze(study.dataset())
        assert result.design == design
        assert not result.dataset.imputed_mask().any()
        scores.append(study.score(result.table))
    false, found = np.mean(scores, axis=0)
    assert false <= 0.08 and found >= 0.55


@pytest.mark.parametrize("sizes", [(3, 3), (4, 6), (12, 12)])
def test_a_clean_study_gets_no_warning_and_no_term(sizes):
    for seed in range(4):
        study = Study(seed, sizes)
        study.sheet["sex"] = np.array(["f", "m"])[study.place_in_group % 2]
        study.sheet["weight"] = study.rng.normal(70, 9, sum(sizes)).round(1)
        result = pn.analyze(study.dataset())
        assert (result.warnings, result.design) == ([], "~ group")


def test_counts_at_unequal_depth_hold_the_fdr():
    study = Study(0, (5, 5), n_proteins=4000).thin(-1.5)
    ds = study.dataset(study.rng.poisson(2 ** (study.amounts() - 20.5)).astype(float), scale="counts")
    result = pn.analyze(ds)
    false, found = study.score(result.table)
    assert result.workflow.test == "counts" and false <= 0.08 and found > 0.3
    assert warned(result, "depth")[0].samples == list(ds.sample_names[5:])


def test_one_group_of_ratios_is_centred_and_tested_against_zero():
    study = Study(0, (0, 5))
    ratios = study.amounts() - study.abundance[:, None] + 0.7
    result = pn.analyze(study.dataset(ratios, scale="log2"))
    false, found = study.score(result.table)
    assert false <= 0.08 and found > 0.9 and abs(result.table["log2fc"].median()) < 0.03


def test_pools_and_blanks_do_not_affect_the_result():
    ds = Study(1).with_pools().with_pools(2, "Blank").dataset()
    with_them, without = pn.analyze(ds), pn.analyze(ds.select(samples=ds.sample_names[:8]))
    assert with_them.table.equals(without.table)
    assert pn.analyze(ds, keep="pooled QC").dataset.groups == ("control", "treated", "pooled QC")


def test_partners_seen_only_with_the_bait_are_up_and_have_a_lower_bound():
    study = Study(2, (3, 3)).pulled_down()
    table = pn.analyze(study.dataset(), PAIR).table
    alone = table[table["only_in"] == "treated"]
    assert len(alone) > 200 and (alone["log2fc"] > 0).all() and np.isfinite(alone["log2fc"]).all()
    assert np.mean(alone["ci_low"] <= study.true_change(alone)) >= 0.93


def test_gaps_of_undeclared_plexes_are_no_evidence():
    study = Study(0, (4, 4), changed=0)
    study.plexes = np.array([0, 0, 1, 1, 2, 2, 2, 2])
    table = pn.analyze(study.dataset()).table
    assert table.loc[table["only_in"].fillna("") != "", "p_value"].isna().all()


def test_a_weak_batch_is_not_worth_a_term_in_a_small_study():
    study = Study(0)
    study.sheet["batch"] = study.place_in_group % 3
    study.shared(study.place_in_group % 3, 0.1)
    assert pn.analyze(study.dataset()).design == "~ group"
    study.shared(study.place_in_group % 3, 0.4)
    assert pn.analyze(study.dataset()).design == "~ group + C(batch)"


def test_real_repeated_measures_get_their_true_designs(shared):
    assert pn.analyze(shared / "more-formats/msstats/repeated_measures.csv").design == "~ group + subject"
    plan = planned(real_study("lobov_plaque_dia")[0])
    assert plan.design == "~ group + (1|donor) + (1|specimen)"
