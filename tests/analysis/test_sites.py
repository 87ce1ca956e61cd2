"""Sites tested for a change beyond their protein's."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from tests.analysis.studies import Study, warned


def sites_and_proteome(seed, same_samples, n_unmatched=100):
    """Three sites on each protein. A third of the proteins change, and a tenth of the sites on their own."""
    proteome = Study(seed, (5, 5), n_proteins=700, changed=0.33)
    proteome.abundance += 4
    sites = Study(seed + 100, (5, 5), n_proteins=2100, changed=0.1)
    sites.truth = np.sign(sites.truth) * sites.rng.uniform(1.2, 2.5, 2100)
    sites.abundance += 4
    owner = np.arange(2100) // 3
    individual = proteome.individual if same_samples else proteome.noise(10) * proteome.sd[:, None]
    sites.technical += (proteome.truth[:, None] * proteome.is_treated + individual)[owner]
    features = pd.DataFrame(
        {"protein": [f"P{row}" for row in owner], "residue": "S", "position": np.arange(2100)}
    )
    site_ds = sites.dataset(level="site", features=features.rename(index="P{}".format))
    frame, sheet = proteome.dataset().to_df().iloc[n_unmatched:], proteome.sheet.copy()
    frame.columns = sheet["sample"] = list(frame.columns if same_samples else "other " + frame.columns)
    return sites, site_ds, pn.Dataset.from_frame(frame, sheet)


@pytest.mark.parametrize("same_samples", [True, False])
def test_sites_that_only_follow_their_protein_are_not_called(same_samples):
    scores = []
    for seed in range(3):
        study, sites, proteome = sites_and_proteome(seed, same_samples, n_unmatched=0)
        scores.append(study.score(pn.analyze(sites, proteins=proteome).table))
    false, found = np.mean(scores, axis=0)
    assert false <= 0.08 and found >= 0.9
    assert study.score(pn.analyze(sites).table)[0] > 0.5


def test_unmatched_sites_are_counted_and_keep_their_own_results():
    _, sites, proteome = sites_and_proteome(0, True)
    result, plain = pn.analyze(sites, proteins=proteome), pn.analyze(sites).table
    table = result.table
    assert not table["adjusted"].iloc[:300].any() and table["adjusted"].iloc[300:].mean() > 0.99
    for column in ("log2fc", "p_value", "ci_low"):
        np.testing.assert_allclose(table[column].iloc[:300], plain[column].iloc[:300])
    assert any(check.message.startswith("300 of 2,100 sites have no protein") for check in result.checks)
    assert not warned(result, "unmatched sites")


def test_the_interval_carries_the_proteins_uncertainty():
    study, sites, proteome = sites_and_proteome(1, False, n_unmatched=0)
    table = pn.analyze(sites, proteins=proteome).table
    truth = study.true_change(table)
    assert 0.93 <= np.mean((table["ci_low"] <= truth) & (truth <= table["ci_high"])) <= 0.97


def test_tables_that_do_not_belong_together_are_refused():
    _, sites, proteome = sites_and_proteome(0, True)
    with pytest.raises(pn.ProteonbError, match="Pass the sites first"):
        pn.analyze(proteome, proteins=sites)
    renamed = pn.Dataset.from_frame(proteome.to_df().rename(index=str.lower), proteome.samples)
    with pytest.raises(pn.ProteonbError, match="same kind of id"):
        pn.analyze(sites, proteins=renamed)


def test_adjusted_sites_are_tested_against_the_minimum_fold_change():
    study, sites, proteome = sites_and_proteome(0, True, n_unmatched=0)
    result = pn.analyze(
        sites, proteins=proteome, workflow={"test": {"method": "dropout", "min_fold_change": 3}}
    )
    assert len(result.hits) > 5 and (np.abs(study.true_change(result.hits)) > np.log2(3)).all()
