import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import DataError, DesignError, MethodError


def ions_of(values, protein, groups=None, **features):
    frame = pd.DataFrame(values, dtype=float)
    sheet = groups and pd.DataFrame({"sample": frame.columns, "group": list(groups)})
    features = pd.DataFrame({"protein": protein, **features}, frame.index)
    return pn.Dataset.from_frame(frame, sheet, level="ion", features=features)


def test_both_protein_ratios_by_hand():
    values = {"a1": [800, 100, 200, 5, 1], "a2": [1000, None, 200, 5, 1], "b": [1800, 6400, None, 5, None]}
    ions = ions_of(
        values, list("PPPPQ"), "AAB", unique=[True, True, True, False, True], sequence=list("xxyzw")
    )
    proteins = pn.xic.ratios(ions, normalize=None).proteins
    assert proteins.loc["P", "log2_ratio"] == pytest.approx((30 * 1 + 10 * 6) / 40)
    assert proteins.loc["P", "log2_ratio_intensity"] == pytest.approx(np.log2((8200 / 2) / (1200 / 3)))
    assert proteins.loc["P", ["n_ions", "n_peptides", "abundance"]].tolist() == pytest.approx([2, 1, 9400])
    assert proteins.loc["Q"].isna().tolist() == [True, True, False, False, True, False, False]


def test_regression_removes_a_tilt_and_keeps_the_changes():
    rng = np.random.default_rng(0)
    level, change = rng.uniform(15, 25, 200), np.where(np.arange(200) < 20, 3.0, 0)
    ratio = change + 0.5 + 0.1 * (level - 20) + rng.normal(0, 0.01, 200)
    ions = ions_of({"a": 2 ** (level - ratio / 2), "b": 2 ** (level + ratio / 2)}, np.arange(200).astype(str))
    peptides = pn.xic.ratios(ions).peptides
    np.testing.assert_allclose(peptides["log2_ratio"], change, atol=0.05)
    np.testing.assert_allclose(peptides["log2_ratio_raw"], ratio)
    np.testing.assert_allclose(
        np.log2(peptides["numerator"] / peptides["denominator"]), peptides["log2_ratio"]
    )
    for letter, centred in zip("ABCDEFGH", [False] * 4 + [True] * 4, strict=True):
        median = pn.xic.ratios(ions, normalize=letter).peptides["log2_ratio"].median()
        assert abs(median) < (1e-9 if centred else 0.4) or letter == "A"


def test_precision_by_hand():
    ions = ions_of({"a": [100, 400, 50], "b": [200, 400, 7], "c": [400, 400, None]}, ["P", "Q", "R"])
    found = pn.xic.precision(ions, normalize=None)
    assert found.peptides["cv"].tolist() == pytest.approx([np.std([1, 2, 4], ddof=1) / (7 / 3), 0])
    sd = found.proteins.query("method == 'weighted'").set_index("protein")["sd"]
    assert sd["P"] == pytest.approx(np.sqrt((1 + 4 + 1) / 3))
    expected = np.corrcoef(np.log([[100, 400, 50], [200, 400, 7]]))[0, 1] ** 2
    assert found.pairs["r_squared"].iloc[0] == pytest.approx(expected)


def test_the_comparison_prefers_normalizing_unequal_loads(study, result):
    table = pn.xic.compare(result.ions, study.truth["expected_log2fc"] > 0, {"A": 1, "B": 3})
    assert list(table.index) == list("ABCDEFGH") and table.notna().all(axis=None)
    assert table.loc["C", "median_cv"] < min(0.08, table.loc["A", "median_cv"])
    assert table.loc["G", "median_error"] < 0.1


def test_a_sweep_shows_a_tolerance_that_is_too_tight(study):
    table = pn.xic.sweep(study.runs, study.identifications, "ppm", [0.7, 10], samples=study.samples)
    assert (
        table.loc[0.7, ["n_values", "mean_r_squared"]] < table.loc[10, ["n_values", "mean_r_squared"]]
    ).all()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda ions: pn.xic.ratios(ions, ("B", "C")), DesignError, "'C'"),
        (lambda ions: pn.xic.ratios(ions, ("A1", "A")), DesignError, "share a run"),
        (lambda ions: pn.xic.ratios(ions, normalize="Z"), MethodError, "'Z'"),
        (lambda ions: pn.xic.ratios(ions.select(slice(5))), DataError, "normalize=None"),
        (lambda ions: pn.xic.ratios(pn.pp.rollup(ions)), DataError, "Dataset of ions"),
        (lambda ions: pn.xic.precision(ions.select(samples=["A1", "B1"])), DesignError, "replicates"),
        (lambda ions: pn.xic.accuracy(ions, ["UPS"], {"A": 1, "B": 3}), DataError, "spiked= names no ion"),
        (lambda ions: pn.xic.accuracy(ions, ["SIM00001"], {"A": 0, "B": 3}), MethodError, "amount in 'A'"),
        (lambda ions: pn.xic.sweep([], [], "pmm", [1]), MethodError, "mean 'ppm'"),
    ],
)
def test_mistakes_are_named(result, call, error, message):
    with pytest.raises(error, match=message):
        call(result.ions)
