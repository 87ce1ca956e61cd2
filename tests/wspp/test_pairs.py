import numpy as np
import pandas as pd
import pytest
from scipy import stats

import proteonb as pn
from proteonb._core.chemistry import ISOTOPE_SHARES, atoms
from proteonb.errors import DataError, MethodError, ProteonbWarning
from proteonb.xic._isotopes import isotope_patterns
from tests.support import drawn

# LVNELTEFAK, from albumin: its formula and monoisotopic mass.
FORMULA, MASS = {"C": 53, "H": 86, "N": 12, "O": 17}, 1162.62339
NATURAL = {
    "C": [0.9893, 0.0107],
    "H": [0.999885, 0.000115],
    "N": [0.99636, 0.00364],
    "O": [0.99757, 0.00038, 0.00205],
}


def pattern(formula):
    """The isotope peaks by plain convolution."""
    peaks = np.eye(10)[0]
    for element, count in formula.items():
        for _ in range(count):
            peaks = np.convolve(peaks, NATURAL[element])[:10]
    return peaks


def run_of(*species):
    """A run without noise. A species is its amount, added mass and formula, and optionally its apex."""
    scans = []
    for time in np.arange(70.0, 131):
        mz, heights = [], []
        for amount, shift, formula, *apex in species:
            mz += list((MASS + shift + 1.003355 * np.arange(10)) / 2 + 1.007276)
            heights += list(amount * pattern(formula) * stats.norm.pdf(time, *(apex or [100]), 4))
        scans.append((time, mz, heights))
    return pn.xic.Run("a", scans)


def oxygen_run(light, heavy, f):
    shares = [light + heavy * (1 - f) ** 2, heavy * 2 * f * (1 - f), heavy * f**2]
    return run_of(*((1e6 * share, 2.004246 * count, FORMULA) for count, share in enumerate(shares)))


def silac_run(shift=8.014199, **labelled):
    heavy = {element: count - labelled.get(element, 0) for element, count in FORMULA.items()}
    return run_of((1e6, 0, FORMULA), (3e6, shift, heavy))


def matches(*sequences, **columns):
    return pd.DataFrame(
        {"run": "a", "modified_sequence": sequences, "charge": 2, "rt_s": 100.0, "protein": "P1", **columns}
    )


def test_long_isotope_patterns_equal_the_convolution():
    found = isotope_patterns(atoms("C53H86N12O17")[None], ISOTOPE_SHARES, 10)[0]
    np.testing.assert_allclose(found, pattern(FORMULA), rtol=1e-8)


@pytest.mark.parametrize(("light", "heavy", "f"), [(1, 1, 0.7), (1, 4, 0.55), (4, 1, 0.93), (1, 2, 1.0)])
def test_incomplete_labelling_is_undone(light, heavy, f):
    (found,) = pn.wspp.quantify_pairs(oxygen_run(light, heavy, f), matches("LVNELTEFAK")).itertuples()
    assert found.log2_ratio == pytest.approx(np.log2(heavy / light), abs=0.01)
    assert found.efficiency == pytest.approx(f, abs=0.003)
    assert found.weight == pytest.approx(max(found.light, found.heavy) ** 2 / found.sq)


@pytest.mark.parametrize("tag", ["(Label:18O(2))", "[+4.0085]", ".(UniMod:193)", "[+2.0042]"])
def test_the_labelled_partner_may_be_the_identified_one(tag):
    found = pn.wspp.quantify_pairs(oxygen_run(1, 2, 0.8), matches("LVNELTEFAK" + tag))
    assert found["peptide"].tolist() == ["LVNELTEFAK"] and found["log2_ratio"].item() == pytest.approx(
        1, abs=0.01
    )


@pytest.mark.parametrize(
    ("run", "identified", "options"),
    [
        ({"C": 6, "N": 2}, matches("LVNELTEFAK"), {}),
        ({"C": 6, "N": 2}, matches("LVNELTEFAK[136]"), {}),
        # MaxQuant leaves the label out of the sequence.
        ({"C": 6, "N": 2}, matches("_LVNELTEFAK_", mz=586.3261), {}),
        ({"shift": 6.020129, "C": 6}, matches("LVNELTEFAK(Label:13C(6))"), {}),
        ({"shift": 4.025107, "H": 4}, matches("LVNELTEFAK"), {"labels": {"K": "Lys4", "R": "Arg6"}}),
    ],
)
def test_silac_labels(run, identified, options):
    found = pn.wspp.quantify_pairs(silac_run(**run), identified, labelling="silac", **options)
    assert found["log2_ratio"].item() == pytest.approx(np.log2(3), abs=0.005)


def test_identifications_of_one_peak_share_out_its_scans():
    run = oxygen_run(1, 2, 0.8)
    whole = pn.wspp.quantify_pairs(run, matches("LVNELTEFAK"))
    parts = pn.wspp.quantify_pairs(run, matches(*["LVNELTEFAK"] * 4, rt_s=[96, 100, 100.1, 103]))
    assert len(parts) == 3 and parts.attrs["left_out"] == {"same scans as another identification": 1}
    np.testing.assert_allclose(
        parts[["n_scans", "heavy"]].sum(), whole[["n_scans", "heavy"]].sum(), rtol=1e-4
    )


def test_another_molecule_in_one_peak_lowers_the_weight_and_spares_the_ratio():
    pair = (1e6, 0, FORMULA), (1e6, 8.014199, {**FORMULA, "C": 47, "N": 10})
    clean, spoilt = (
        pn.wspp.quantify_pairs(
            run_of(*pair, (amount, 10.02, {"H": 1}, 105)), matches("LVNELTEFAK"), labelling="silac"
        )
        for amount in (0, 2e5)
    )
    assert abs(spoilt["log2_ratio"].item()) < 0.04 and spoilt["weight"].item() < clean["weight"].item() / 100


@pytest.mark.parametrize(
    ("run", "reason"),
    [
        (run_of((1e6, 0, {"C": 53})), "only the light partner"),
        (run_of((1e6, 8.014199, FORMULA)), "only the heavy partner"),
        (run_of((1e6, 0, FORMULA), (1e6, 8.014199, FORMULA, 109)), "partners do not elute together"),
        (run_of((1e6, 30, FORMULA)), "no signal"),
    ],
)
def test_what_is_no_pair_gets_no_ratio(run, reason):
    run = pn.xic.Run(
        "a",
        (
            (time, mz[y > 0.01], y[y > 0.01])
            for time, (mz, y) in zip(run.times, map(run.scan, range(61)), strict=True)
        ),
    )
    with pytest.raises(DataError, match=reason):
        pn.wspp.quantify_pairs(run, matches("LVNELTEFAK"), labelling="silac")


def test_failures_are_counted_and_can_be_listed():
    run, identified = oxygen_run(1, 1, 0.8), matches("LVNELTEFAK", "LVNELTEFKA", "LVNELTEFAK(odd)")
    with pytest.warns(ProteonbWarning) as caught:
        found = pn.wspp.quantify_pairs(run, identified, keep_failed=True)
    assert found["reason"].tolist() == ["", "no residue to label", "unknown modification"]
    assert found["log2_ratio"].isna().tolist() == [False, True, True]
    assert "2 of 3 identifications gave no ratio" in str(caught[-1].message)
    assert len(pn.wspp.quantify_pairs(run, identified[1:2], cleaves="A")) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labelling": "tmt"}, "labelling"),
        ({"labels": {"K": "Lys8"}}, "SILAC"),
        ({"labelling": "silac", "labels": {"K": "Arg10"}}, "not a SILAC label of 'K'"),
        ({"cleaves": "trypsin"}, "cleaves"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(MethodError, match=message):
        pn.wspp.quantify_pairs(silac_run(), matches("LVNELTEFAK"), **options)


def test_three_silac_channels_need_a_choice():
    with pytest.raises(DataError, match="several labels of 'K'"):
        pn.wspp.quantify_pairs(silac_run(), matches("AAK(Lys4)", "AAK(Lys8)"), labelling="silac")


@pytest.mark.parametrize("labelling", ["18o", "silac"])
def test_ratios_are_recovered_from_mzml(labelling, tmp_path):
    study = pn.datasets.simulate_pairs(labelling, n_peptides=400, n_scans=500, changed=0.7, effect=1.5)
    pairs = pn.wspp.quantify_pairs(*study.write(tmp_path), labelling=labelling)
    true = study.peptides.loc[pairs["peptide"]]
    error = pd.Series(pairs["log2_ratio"].to_numpy() - true["log2_ratio"].to_numpy())
    bias = error.groupby(study.truth.loc[pairs["protein"], "expected_log2fc"].to_numpy()).mean()
    assert len(bias) == 3 and bias.abs().max() < 0.05 and (error.abs() < 0.15).mean() > 0.9
    assert pairs["peptide"].nunique() > 390 and pairs.attrs["simulated"]
    if labelling == "18o":
        assert np.median(np.abs(pairs["efficiency"].to_numpy() - true["efficiency"].to_numpy())) < 0.01


@pytest.mark.parametrize("labelling", ["18o", "silac"])
def test_a_null_mixture_gives_standard_normal_z(labelling, tmp_path):
    study = pn.datasets.simulate_pairs(labelling, n_peptides=1500, n_scans=1500)
    fit = pn.wspp.fit(pn.wspp.quantify_pairs(*study.write(tmp_path), labelling=labelling))
    for table in (fit.spectra, fit.peptides, fit.proteins):
        z = table["z"].dropna()
        assert stats.kstest(z, "norm").pvalue > 0.01 and 0.92 < (z.abs() < 1.96).mean() < 0.98
    assert fit.proteins["significant"].mean() < 0.01
    assert "Identifications without a ratio" in repr(fit)


def test_the_efficiencies_are_charted_also_in_the_viewer():
    study = pn.datasets.simulate_pairs(n_peptides=400, n_scans=400, efficiency=(0.8, 0.8))
    pairs = pn.wspp.quantify_pairs(study.runs, study.identifications)
    assert "median 80%" in drawn(pn.pl.wspp.efficiency(pairs))
    viewer = pn.widgets.WsppViewer(pn.wspp.fit(pairs))
    viewer._check.value = "efficiency"
    assert viewer._diagnostic.chart.title.text == "18O labelling efficiency"
    with pytest.raises(DataError, match="no efficiencies"):
        pn.pl.wspp.efficiency(pairs.drop(columns="efficiency"))


@pytest.mark.parametrize("sign", [1, -1], ids=["as measured", "label swap"])
def test_the_comparison_methods_take_measured_pairs(sign):
    study = pn.datasets.simulate_pairs("silac")
    pairs = pn.wspp.quantify_pairs(study.runs, study.identifications, labelling="silac")
    fit = pn.wspp.fit(pairs.assign(log2_ratio=sign * pairs["log2_ratio"]))
    heavy, light = (fit.spectra.groupby("protein")[name].sum() for name in ("heavy", "light"))
    summed = sign * np.log2(heavy / light)
    assert (pn.wspp.alternative(fit, "summed")["log2fc"] - (summed - summed.median())).abs().max() < 1e-9
    assert set(pn.wspp.ALTERNATIVES) <= set(pn.wspp.compare(fit).index)


def test_compare_says_that_it_leaves_out_methods_that_need_intensities():
    table = pn.wspp.spectra(pn.datasets.simulate_spectra(n_proteins=200).dataset)
    with pytest.warns(pn.ProteonbWarning, match="Only the reduced models"):
        assert len(pn.wspp.compare(pn.wspp.fit(table.drop(columns="numerator")))) == 6
