"""Gene sets whose correlation is estimated from the data, and sets from an annotation column."""

import numpy as np
import pytest

import proteonb as pn
from tests.benchmarks.gene_sets import null_and_planted
from tests.methods.null_studies import SUBJECT, dataset, intensities
from tests.methods.support import assert_close, cautions_ignored, complete_rows, from_r, models_study


def modules(seed, runs=1, groups="AB"):
    """200 sets of 15 proteins. A set's members share part of their variation between twelve subjects."""
    rng, subject = np.random.default_rng(seed), np.repeat(np.arange(12), runs)
    shared = np.repeat(rng.normal(0, 0.2, (200, 12)), 15, axis=0)
    values = (intensities(rng, 3000, 12) + shared)[:, subject] + rng.normal(0, 0.1, (3000, len(subject)))
    values[rng.random(values.shape) < 0.05] = np.nan
    group = np.array(list(groups))[subject % len(groups)]
    values[:15, group == "B"] += 1.5
    terms = {"terms": [f"set {row // 15}; NA" for row in range(3000)]}
    return dataset(values, features=terms, group=group, subject=subject)


@pytest.mark.parametrize(
    ("study", "model"), [({}, {}), ({"runs": 3}, {"design": SUBJECT}), ({"groups": "ABC"}, {})], ids=str
)
def test_correlated_sets_are_not_called_by_chance_and_a_planted_one_is(study, model):
    ds = modules(0, **study)
    table = pn.tl.differential(ds, "overall" if len(ds.groups) > 2 else None, **model)
    estimated = pn.tl.enrichment(table, "terms", method="rank", dataset=ds, **model)
    with pytest.warns(pn.ProteonbWarning, match="dataset="):
        assumed = pn.tl.enrichment(table, pn.tl.annotation_sets(ds, "terms"), method="rank")
    assert (assumed["p_value"] < 0.05).mean() > 0.15
    assert (estimated["p_value"].drop("set 0") < 0.05).mean() <= 0.06
    assert estimated.index[estimated["fdr"] < 0.05].tolist() == ["set 0"]


def test_correlations_equal_limmas():
    ds, design = complete_rows(models_study()), "~ group + I(time)"
    table, sets = (
        pn.tl.differential(ds, ("B", "A"), design=design),
        {"first": ds.ids[:8], "second": ds.ids[8:20]},
    )
    result = pn.tl.enrichment(table, sets, method="rank", dataset=ds, design=design)
    assert_close(result.loc[list(sets), "correlation"], from_r("set_correlation").iloc[:, 0])


def test_one_extreme_member_does_not_carry_a_set():
    values = intensities(np.random.default_rng(0), 500, 40)
    values[0, 20:] += 50
    ds = dataset(values, group=["A"] * 20 + ["B"] * 20)
    result = pn.tl.enrichment(pn.tl.differential(ds), {"set": ds.ids[:8]}, method="rank", dataset=ds)
    assert result["p_value"].item() > 0.05


def test_the_data_and_the_model_must_be_those_of_the_table():
    ds = modules(0, runs=2)
    table = pn.tl.differential(ds, design=SUBJECT)
    with pytest.raises(pn.errors.DesignError, match="same design="):
        pn.tl.enrichment(table, "terms", method="rank", dataset=ds)
    with pytest.raises(pn.errors.DataError, match="Dataset lacks"):
        pn.tl.enrichment(table, "terms", method="rank", dataset=ds.select(slice(100)), design=SUBJECT)
    with pytest.raises(pn.errors.DataError, match="dataset="):
        pn.tl.enrichment(table, "terms", design=SUBJECT)


def test_sets_from_a_column_match_protein_groups():
    ds = modules(0)
    table = (
        pn.tl.differential(ds).assign(terms=ds.features["terms"]).rename(index=lambda name: f"{name};x{name}")
    )
    result = pn.tl.enrichment(table, "terms")
    assert len(result) == 200 and (result["size"] == 15).all() and result.index[0] == "set 0"
    with pytest.raises(pn.errors.DataError, match="Did you mean 'terms'"):
        pn.tl.annotation_sets(ds, "term")


def test_null_splits_of_kidney_tumours(shared):
    with cautions_ignored():
        assumed, estimated, planted = null_and_planted(shared, size=10, n_splits=10)
    assert assumed > 0.5 and estimated <= 0.1 and planted >= 0.8
