import numpy as np
import pandas as pd
import pytest
from scipy.signal import savgol_filter

import proteonb as pn
from proteonb.errors import DataError, MethodError
from proteonb.xic._chromatograms import savitzky_golay
from tests.support import assert_same_dataset

# PEPTIDEK, C40H65N9O16, with two charges.
MZ = 464.73474 + np.arange(3) * 1.003355 / 2
PATTERN = np.array([0.600779, 0.287821, 0.087255])
TIMES = np.arange(400.0)


def gaussian(centre, area=1e7, sd=5):
    return area * np.exp(-0.5 * ((TIMES - centre) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))


def scans_of(profile, pattern=PATTERN, mz=MZ, noise=1.0):
    floor = np.linspace(300, 400, 60)
    return [
        (time, np.r_[mz, floor], np.r_[height * pattern, np.full(60, noise)])
        for time, height in zip(TIMES, profile, strict=True)
    ]


def peak_of(profile, starts=(200,), options=None, **shape):
    """Quantify a profile beside a clean run, which keeps the ion in the result if it fails."""
    runs = [pn.xic.Run("a", scans_of(profile, **shape)), pn.xic.Run("clean", scans_of(gaussian(200)))]
    matches = pd.DataFrame({"run": ["a"] * len(starts) + ["clean"], "rt": [*starts, 200]})
    matches = matches.assign(sequence="PEPTIDEK", charge=2)
    return pn.xic.quantify(runs, matches, transfer=False, **options or {}).peaks.iloc[0]


@pytest.mark.parametrize(("size", "frame"), [(5, 5), (10, 5), (41, 21), (100, 51)])
def test_smoothing_equals_scipys(size, frame):
    values = np.random.default_rng(0).random(size)
    np.testing.assert_allclose(savitzky_golay(values, frame), savgol_filter(values, frame, 2))


def test_a_clean_peak_gives_its_area():
    peak = peak_of(gaussian(204))
    assert peak["area"] == pytest.approx(1e7, rel=1e-3)
    assert (peak["apex"], peak["reason"], peak["cut_off"]) == (204, "", False)


def test_a_deep_valley_splits_two_peaks_and_a_shoulder_does_not():
    twins = gaussian(180, sd=8) + gaussian(240, 2e7, sd=8)
    assert peak_of(twins, [178])["area"] == pytest.approx(1e7, rel=0.02)
    both = peak_of(twins, [178, 243])
    assert both["area"] == pytest.approx(2e7, rel=0.02) and (both["start"], both["spectral_count"]) == (
        243,
        2,
    )
    assert peak_of(gaussian(195) + gaussian(208))["area"] == pytest.approx(2e7, rel=1e-3)


def test_short_gaps_are_bridged_and_long_ones_end_the_trace():
    plateau = np.where((TIMES >= 190) & (TIMES <= 260), 1e5, 0)
    for gap, seconds in ((14, 70), (15, 20)):
        profile = np.where((TIMES > 210) & (210 + gap >= TIMES), 0, plateau)
        assert peak_of(profile)["area"] == pytest.approx(seconds * 1e5, rel=1e-3)


def test_a_peak_at_the_runs_end_is_flagged():
    assert peak_of(gaussian(397), [395])["cut_off"]


@pytest.mark.filterwarnings("ignore:Only 0 of", "ignore:.*outside the time")
@pytest.mark.parametrize(
    ("case", "reason"),
    [
        ({"mz": MZ * (1 + 9e-6)}, ""),
        ({"mz": MZ * (1 + 11e-6)}, "no signal"),
        ({"mz": MZ * (1 + 11e-6), "options": {"ppm": 12}}, ""),
        ({"pattern": PATTERN[::-1]}, "no signal"),
        ({"pattern": PATTERN * [1, 0, 0], "options": {"min_cosine": 0}}, "no signal"),
        ({"pattern": PATTERN * [0, 1, 1], "options": {"min_cosine": 0}}, "no signal"),
        ({"noise": 2e5}, "no signal"),
        ({"starts": [260]}, "no signal"),
        ({"starts": [500]}, "outside the run's scans"),
        ({"options": {"min_points": 3}, "profile": np.isin(TIMES, [200, 201]) * 1e5}, "too few points"),
    ],
)
def test_a_failure_is_missing_and_has_its_reason(case, reason):
    peak = peak_of(**{"profile": gaussian(200), **case})
    assert peak["reason"] == reason and np.isnan(peak["area"]) == bool(reason)


def test_simulated_runs_give_back_their_areas_and_ratios(study, result):
    areas, truth = result.ions.to_df(), study.areas.loc[result.ions.features.index]
    errors = np.log2(areas / truth.where(truth > 0)).to_numpy()
    assert np.mean(~np.isnan(errors[truth > 0])) > 0.98
    assert abs(np.nanmedian(errors)) < 0.02 and np.nanquantile(np.abs(errors), 0.95) < 0.1
    misses = (result.ions.cells["rt"].to_pandas() - study.apexes).abs().to_numpy()
    assert np.nanquantile(misses, 0.95) < 3
    proteins = pn.xic.ratios(result.ions, ("B", "A")).proteins
    assert (proteins["log2_ratio"] - study.truth["expected_log2fc"]).abs().quantile(0.95) < 0.15
    assert result.ions.info["simulated"] and result.ions.groups == ("A", "B")


def test_transfers_are_flagged_and_optional(study, result):
    own = pn.xic.quantify(study.runs, study.identifications, transfer=False).ions.to_df()
    flags = result.ions.cells["transferred"].to_pandas() == 1
    assert flags.sum().tolist() == result.runs["transferred"].tolist() and flags.to_numpy().mean() > 0.2
    pd.testing.assert_frame_equal(result.ions.to_df().mask(flags), own)
    assert (result.peaks["area"].isna() == (result.peaks["reason"] != "")).all()


def test_decoys_estimate_the_false_transfers():
    crowded = pn.datasets.simulate_runs(n_ions=900, replicates=2, n_scans=300, absent=0.6, n_background=5000)
    found = pn.xic.quantify(crowded.runs, crowded.identifications)
    flags = found.ions.cells["transferred"].to_pandas() == 1
    false = (flags & (crowded.areas.loc[flags.index] == 0)).to_numpy().sum()
    assert false > 50 and 0.8 * false < found.runs["false"].sum() < 1.6 * false


def test_a_chromatogram_holds_its_area(result):
    (ion, run), peak = next(result.peaks.query("transferred").iterrows())
    trace = result.chromatogram(ion, run).query("in_peak")
    assert np.trapezoid(trace["rough"], trace["rt"]) == pytest.approx(peak["area"], rel=1e-5)
    assert result.chromatogram(*result.peaks["area"].isna().idxmax()).empty


def test_files_and_one_worker_give_the_same_and_the_result_can_be_saved(study, result, tmp_path, monkeypatch):
    monkeypatch.setenv("PROTEONB_THREADS", "1")
    ions = pn.xic.quantify(*study.write(tmp_path), samples=tmp_path / "samples.csv").ions
    assert_same_dataset(ions, result.ions, history=False)
    assert ions.info["simulated"]
    ions.write(tmp_path / "ions.h5ad")
    assert_same_dataset(pn.read(tmp_path / "ions.h5ad"), ions)
    assert (pn.Workflow(rollup="maxlfq").differential(ions)["fdr"] < 0.05).sum() >= 8


def test_an_unknown_modification_is_recorded_and_can_be_declared(study, result):
    matches = study.identifications.replace({"modified_sequence": {"Carbamidomethyl": "Mystery"}}, regex=True)
    with pytest.warns(pn.ProteonbWarning, match="mass of 'Mystery' is unknown"):
        peaks = pn.xic.quantify(study.runs, matches).peaks
    odd = peaks[peaks.index.get_level_values("ion").str.contains("Mystery")]
    assert set(odd["reason"]) == {"unknown modification"} and odd["area"].isna().all()
    declared = pn.xic.quantify(study.runs, matches, modifications={"Mystery": "C2H3NO"}).ions
    assert np.nansum(declared.to_numpy()) == pytest.approx(np.nansum(result.ions.to_numpy()))


def test_unwritten_alkylation_is_found_from_the_stated_mz(study, result):
    matches = study.identifications
    ids = matches["modified_sequence"] + "/" + matches["charge"].astype(str)
    bare = matches.replace({"modified_sequence": {r"\(\w+\)": ""}}, regex=True)
    stated = bare.assign(mz=result.ions.features.loc[ids, "mz"].to_numpy())
    for table, fixed in ((stated, None), (bare, {"C": "Carbamidomethyl"})):
        ions = pn.xic.quantify(study.runs, table, fixed=fixed).ions
        pd.testing.assert_frame_equal(ions.to_df(), result.ions.to_df())
        assert ("carbamidomethylated" in ions.history[0].summary) == (fixed is None)
    with pytest.warns(pn.ProteonbWarning, match="No cysteine is written as modified"):
        pn.xic.quantify(study.runs, bare)
    with pytest.warns(pn.ProteonbWarning, match="stated m/z contradicts"):
        pn.xic.quantify(study.runs, stated, fixed={})


def test_an_identification_without_its_run_is_counted(study):
    with pytest.warns(pn.ProteonbWarning, match=r"Left out \d+ identifications of 'B2'"):
        assert pn.xic.quantify(study.runs[:3], study.identifications).ions.shape[1] == 3
    with pytest.raises(DataError, match="but the runs are 'other'"):
        pn.xic.quantify({"other": study.runs[0]}, study.identifications)
    assert pn.xic.quantify(study.runs, study.identifications, samples=study.samples[1:]).ions.shape[1] == 3


def test_too_few_anchors_stop_the_transfer(study):
    matches = study.identifications
    matches = pd.concat([matches[matches["run"] != "B2"], matches[matches["run"] == "B2"].head(2)])
    with pytest.warns(pn.ProteonbWarning, match="Nothing was transferred to or from 'B2'"):
        found = pn.xic.quantify(study.runs, matches)
    assert "too few anchors" in found.peaks.xs("B2", level="run")["reason"].mode()[0]
    with pytest.raises(DataError, match="not aligned"):
        found.rt_model("A1", "B2")


def test_a_run_that_ends_early_is_reported(study):
    first = study.runs[0]
    short = pn.xic.Run("A1", ((first.times[at], *first.scan(at)) for at in range(400)))
    with pytest.warns(pn.ProteonbWarning, match="In 'A1', .* outside the time"):
        pn.xic.quantify([short, *study.runs[1:]], study.identifications)


def test_mistakes_are_named(study):
    runs, matches = study.runs, study.identifications
    with pytest.raises(DataError, match="rt_min"):
        pn.xic.quantify(runs, matches.assign(rt_s=matches["rt_s"] / 60))
    with pytest.raises(DataError, match="Several runs are called 'A1'"):
        pn.xic.quantify(runs[:1] * 2, matches)
    with pytest.raises(MethodError, match="ppm must be at least"):
        pn.xic.quantify(runs, matches, ppm=0)
    with pytest.raises(DataError, match="No ion was found"):
        pn.xic.quantify(runs, matches, min_signal_to_noise=1e12)


def test_a_peptide_is_unique_if_its_proteins_cannot_be_told_apart(study):
    matches = study.identifications.query("run == 'A1'").head(4).assign(protein=["P;Q", "Q;P", "R", "R;S"])
    features = pn.xic.quantify(study.runs[0], matches).ions.features
    assert dict(zip(features["protein"], features["unique"], strict=True)) == {
        "P;Q": True,
        "R": True,
        "R;S": False,
    }


@pytest.mark.parametrize(
    ("size", "method"), [(3, "shift"), (7, "shift"), (8, "line"), (29, "line"), (30, "lowess")]
)
def test_the_rt_model_resists_an_outlier_and_is_symmetric(size, method):
    first = np.linspace(600, 3000, size)
    second = first + 40 + np.random.default_rng(0).normal(0, 0.5, size)
    second[size // 2] += 300
    model, probes = pn.xic.align(first, second), np.linspace(0, 4000, 50)
    assert model.method == method
    np.testing.assert_allclose(model(probes), probes + 40, atol=2)
    np.testing.assert_allclose(pn.xic.align(second, first)(model(probes)), probes, atol=1e-6)


def test_the_rt_model_rises_even_on_nonsense():
    model = pn.xic.align(*np.random.default_rng(0).uniform(0, 3000, (2, 40)))
    assert (np.diff(model.knots, axis=0) > 0).all()
    with pytest.raises(DataError, match="2 anchors"):
        pn.xic.align([1, 2, np.nan], [1, 2, 3])
