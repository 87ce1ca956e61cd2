import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import proteonb as pn
from proteonb.errors import DataError, DesignError, MethodError
from proteonb.wspp import _model as model
from proteonb.wspp._windows import dagostino

simulate = pn.datasets.simulate_spectra
FIXED = {"k": 1, "var_spectrum": 0, "var_peptide": 0.75, "var_protein": 0.5}


@pytest.fixture(scope="module")
def spectra():
    return pn.wspp.spectra(simulate(n_proteins=300).dataset)


def test_one_step_by_hand():
    rows = {
        "protein": list("AAABC"),
        "peptide": list("aabcd"),
        "log2_ratio": [0, 4, 1, 0, 1],
        "weight": [3, 1, 4, 4, 4],
    }
    exact, published = (
        pn.wspp.fit(pd.DataFrame(rows), correction=name, **FIXED) for name in ("exact", "published")
    )
    assert exact.peptides["log2_ratio"].tolist() == [1, 1, 0, 1]
    assert exact.proteins["variance"].tolist() == [1, 1.5, 1.5] and exact.grand_mean == pytest.approx(5 / 7)
    # The exact z of two spectra is their difference over its SD.
    assert exact.spectra["z"][:2].tolist() == pytest.approx(np.array([-4, 4]) / np.sqrt(1 / 3 + 1))
    assert published.spectra["z"][:2].tolist() == pytest.approx([-np.sqrt(6), 3 * np.sqrt(2)])
    assert exact.spectra["z"][2:].isna().all()
    p_values = 2 * stats.norm.sf(published.spectra["z"][:2].abs())
    assert published.spectra["fdr"][:2].tolist() == pytest.approx(p_values * [1, 2])


def test_a_large_null_experiment_gives_back_its_parameters_and_standard_normal_z():
    ds = simulate(n_proteins=8000, proline_factor=0.1).dataset
    fit = pn.wspp.fit(ds, labelling="silac")
    assert fit.parameters.to_dict() == pytest.approx(ds.info["parameters"], rel=0.1)
    assert fit.grand_mean == pytest.approx(0.2, abs=0.01) and fit.converged
    for table in (fit.spectra, fit.peptides, fit.proteins):
        assert stats.kstest(table["z"].dropna(), "norm").statistic < 0.015
    assert fit.windows["y"].between(-2.4, 1.5).mean() > 0.9 and fit.overall_y < -50
    published = pn.wspp.fit(ds, labelling="silac", correction="published")
    assert published.var_spectrum != pytest.approx(ds.info["parameters"]["var_spectrum"], rel=0.1)


def test_most_null_experiments_call_nothing_and_planted_changes_are_found():
    calls = [
        pn.wspp.fit(simulate(n_proteins=400, seed=seed).dataset).levels["n_outliers"] for seed in range(30)
    ]
    assert ((pd.DataFrame(calls) == 0).mean() > 0.75).all()
    study = simulate(changed=0.05)
    called = pn.wspp.fit(study.dataset).proteins["significant"]
    assert called[study.truth["changed"]].mean() > 0.8 and study.truth["changed"][called].mean() > 0.9


@pytest.mark.parametrize("fixed", [(None, None), (30.0, None), (None, 0.02), (None, 0.0)])
@pytest.mark.parametrize("true", [(50, 0.01), (50, -1e-4), (-0.2, 0.02)])
def test_the_curve_is_the_bounded_least_squares_one(fixed, true):
    rng = np.random.default_rng(0)
    v = np.sort(np.exp(rng.uniform(5, 12, 500)))
    precision = rng.normal(1, 0.05, 500) / (true[0] / v + true[1])

    def errors(free):
        k, variance = (
            given if given is not None else value for given, value in zip(fixed, free, strict=True)
        )
        return 1 / (k / v + variance) - precision

    found = model._fit_curve(v, precision, *fixed)
    best = optimize.least_squares(errors, [40, 0.01], bounds=(0, np.inf), x_scale=[40, 0.01])
    assert min(found) >= 0 and np.sum(errors(found) ** 2) / 2 == pytest.approx(best.cost, rel=1e-4)


def test_the_fit_ignores_the_rows_order_and_the_weights_unit(spectra):
    fit = pn.wspp.fit(spectra)
    other = pn.wspp.fit(spectra.sample(frac=1, random_state=0).eval("weight = weight * 1e9"))
    assert other.k == pytest.approx(fit.k * 1e9, rel=1e-4)
    assert np.allclose(other.proteins["z"][fit.proteins.index], fit.proteins["z"], atol=1e-3)
    assert pn.wspp.fit(spectra, **fit.parameters).proteins.equals(fit.proteins)
    assert pn.wspp.fit(spectra.drop(columns="weight")).k == 0


def test_weights_of_each_labelling():
    light, heavy = [10, 2], [4, 20]
    assert pn.wspp.weights(light, heavy, labelling="18o").tolist() == [10, 20]
    assert pn.wspp.weights(
        light, heavy, labelling="silac_ion_trap", sq_light=1, sq_heavy=[1, 3]
    ).tolist() == [50, 100]
    assert pn.wspp.weights(light, heavy, labelling="18o_ion_trap", sq=1, sq_below=4, sq_above=9).tolist() == [
        20,
        40,
    ]
    frame = pd.DataFrame({"L": light, "H": heavy})
    ds = pn.Dataset.from_frame(frame, level="psm", features=frame[[]].assign(protein="P", sq=[4, 0]))
    table = pn.wspp.spectra(ds, labelling="silac")
    assert table["weight"].tolist() == pytest.approx([25, np.nan], nan_ok=True)
    assert np.exp2(table["log2_ratio"]).tolist() == pytest.approx([0.4, 10])
    with pytest.raises(MethodError, match="'sq_light', 'sq_heavy'"):
        pn.wspp.weights(light, heavy, labelling="silac_ion_trap", sq=1)


def test_normalized_reporters_keep_their_measured_weights():
    normalized = pn.isobaric.normalize(pn.datasets.simulate_reporters(n_proteins=50).dataset, 2)
    table = pn.wspp.spectra(normalized, ("115", "114"))
    assert table["log2_ratio"].median() == pytest.approx(0, abs=1e-9)
    assert np.array_equal(table["weight"], normalized.cells["unnormalized"][:, :2].max("sample"))


def test_unusable_rows_are_counted(spectra):
    table = spectra.drop(columns="sequence").reset_index(drop=True)
    table.loc[[0, 1, 2], "weight"], table.loc[3, "log2_ratio"], table.loc[4, "protein"] = (
        [0, -1, np.nan],
        np.inf,
        None,
    )
    table.loc[[500, 900], "peptide"] = "SHARED"
    with pytest.warns(pn.ProteonbWarning, match="3 spectra without a positive"):
        fit = pn.wspp.fit(table)
    assert list(fit.dropped.values()) == [1, 0, 2, 1, 3] and len(fit.spectra) == len(table) - 7
    assert pn.wspp.fit(table[5:], drop_shared=False).peptides.loc["SHARED", "n_spectra"].tolist() == [1, 1]


def test_outliers_are_removed_only_on_request(spectra):
    table = spectra.copy()
    fit = pn.wspp.fit(table)
    peptide = fit.peptides.query("n_spectra > 5").index[0]
    wild = table.loc[table["peptide"] == peptide, "weight"].nlargest(3).index[-1]
    table.loc[wild, "log2_ratio"] += 5
    assert pn.wspp.fit(table).spectra.loc[wild, "outlier"]
    cleaned = pn.wspp.fit(table, remove_outliers=True)
    removed = table.drop(cleaned.spectra.index)
    # The siblings look wild too, until the culprit is gone.
    assert list(removed.index[removed["peptide"] == peptide]) == [wild]
    assert cleaned.dropped["as outlying spectra"] == len(removed) and not cleaned.spectra["outlier"].any()


def test_too_few_spectra_fall_back_and_then_are_refused(spectra):
    singles = pn.wspp.spectra(simulate(n_proteins=2000, proline_factor=0.3).dataset).drop_duplicates(
        "peptide"
    )
    with pytest.warns(pn.ProteonbWarning, match="proteins as parents"):
        fit = pn.wspp.fit(singles, proline_factor="fit")
    assert fit.var_peptide == 0
    assert [fit.var_spectrum, fit.proline_factor] == pytest.approx([0.025, 0.3], rel=0.15)
    with pytest.raises(DataError, match="calibration needs 400"):
        pn.wspp.fit(spectra[:300])
    with pytest.warns(pn.ProteonbWarning, match="rests on only"):
        assert pn.wspp.fit(spectra[:150], k=50, var_spectrum=0.01).windows.empty


def test_a_fit_that_does_not_converge_says_so(spectra, monkeypatch):
    monkeypatch.setattr(model, "MAX_ROUNDS", 1)
    with pytest.warns(pn.ProteonbWarning, match="did not converge"):
        assert not pn.wspp.fit(spectra).converged


def test_bad_input_is_named(spectra):
    for error, text, table, options in [
        (DataError, "lacks 'peptide'", spectra.drop(columns="peptide"), {}),
        (DataError, "must hold numbers, but has 'high'", spectra.assign(weight="high"), {}),
        (DataError, "without a positive", spectra.assign(weight=0), {}),
        (DataError, "exactly the ratio", spectra.assign(log2_ratio=1.0), {}),
        (DataError, "numbers of prolines", spectra.assign(prolines=1), {"proline_factor": "fit"}),
        (MethodError, "k must be at least 0", spectra, {"k": -1}),
        (MethodError, "Unknown correction", spectra, {"correction": "n"}),
        (MethodError, "Unknown option 'var_peptid'", spectra, {"var_peptid": 1}),
        (MethodError, "leave out 'pair'", spectra, {"pair": ("B", "A")}),
    ]:
        with pytest.raises(error, match=text):
            pn.wspp.fit(table, **options)


def test_intervals_repeat_and_match_the_scatter_of_independent_experiments(spectra):
    fit = pn.wspp.fit(spectra, k=50, var_spectrum=0.01)
    found = pn.wspp.intervals(fit, seed=1)
    assert found.equals(pn.wspp.intervals(fit, seed=np.random.default_rng(1)))
    fits = [
        pn.wspp.fit(simulate(n_proteins=300, seed=seed).dataset, k=50, var_spectrum=0.01)
        for seed in range(40)
    ]
    scatter = pd.DataFrame([each.parameters for each in fits]).std()
    names = ["var_peptide", "var_protein"]
    assert ((found["high"] - found["low"])[names] / 3.92).tolist() == pytest.approx(
        scatter[names].tolist(), rel=0.35
    )


def test_dagostino_has_its_published_range():
    y = dagostino(np.random.default_rng(0).normal(size=(4000, 200)))
    assert np.quantile(y, [0.025, 0.975]) == pytest.approx([-2.4, 1.5], abs=0.15)


def test_integration_finds_changes_and_disagreement():
    study = simulate(n_proteins=800, replicates=3, changed=0.05, effect=0.5)
    table = pn.wspp.spectra(study.dataset)
    odd = table["protein"].value_counts().index[0]
    table["log2_ratio"] += (table["experiment"] == "E2") * (3 + 2 * (table["protein"] == odd))
    fits = pn.wspp.fit_each(table)
    whole, changed = pn.wspp.integrate(fits), study.truth["changed"]
    assert (
        whole.proteins["significant"][changed].sum() > 1.5 * fits["E1"].proteins["significant"][changed].sum()
    )
    assert whole.proteins.loc[odd, "discordant"] and whole.proteins["discordant"].sum() <= 3
    assert whole.z_variance == pytest.approx(1, abs=0.2)
    rows = whole.measurements[whole.measurements["protein"] == odd]
    expected = (rows["log2fc"] / rows["variance"]).sum() / np.sqrt((1 / rows["variance"]).sum())
    assert whole.proteins.loc[odd, "z"] == pytest.approx(expected)
    with pytest.raises(DesignError, match="different fits"):
        pn.wspp.integrate([fits["E1"]] * 2)
    with pytest.warns(pn.ProteonbWarning, match="3 experiments were pooled"):
        pn.wspp.fit(study.dataset)


def test_the_comparison_methods_follow_their_definitions(spectra):
    fit = pn.wspp.fit(spectra)
    sums = spectra.groupby("protein")[["numerator", "denominator"]].sum()
    summed, order = np.log2(sums["numerator"] / sums["denominator"]), sums.sum(axis=1).sort_values().index
    z = {name: pn.wspp.alternative(fit, name)["z"] for name in pn.wspp.ALTERNATIVES}
    centred = summed - summed.median()
    assert np.allclose(z["summed"], centred / np.sqrt((centred**2).median() / 0.454936))
    medians = spectra.groupby("protein")["log2_ratio"].median()
    for at, start in ((3, 0), (150, 50), (290, 100)):
        name, window = order[at], order[start : start + 200]
        local = stats.median_abs_deviation(summed[window], scale="normal")
        assert z["summed_local"][name] == pytest.approx(
            (summed[name] - summed[window].median()) / local, rel=1e-4
        )
        low, centre, high = medians[window].quantile([0.1587, 0.5, 0.8413])
        side = high - centre if medians[name] > centre else centre - low
        assert z["maxquant"][name] == pytest.approx((medians[name] - centre) / side)
    stabilized = pn.wspp.alternative(fit, "vsn")["variance"] * fit.proteins["n_spectra"]
    assert np.allclose(stabilized, stabilized.iloc[0]) and z["vsn"].corr(fit.proteins["z"]) > 0.8
    with pytest.raises(DataError, match="both intensities"):
        pn.wspp.alternative(pn.wspp.fit(spectra.drop(columns="numerator")), "vsn")
