import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb._core.messages import silenced
from proteonb.errors import DataError, DesignError, MethodError
from proteonb.isobaric import Criteria
from proteonb.isobaric._compare import _select
from tests.support import assert_same_dataset

PAIRS = [("115", "114"), ("117", "116")]


def table(values, names="ct", **features):
    frame = pd.DataFrame(np.array(values, dtype=float), columns=list(names))
    return pn.Dataset.from_frame(frame, level="psm", features=pd.DataFrame(features, frame.index))


@pytest.fixture(scope="module")
def study():
    return pn.datasets.simulate_reporters()


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        (0, [2, 2, 5]),
        (1, np.array([2, 2, 5]) * 100 / 320),
        (2, [1, 1, 2.5]),
        (3, [40 / 52, 60 / 108, 200 / 164]),
        (5, [1, 1, 2.5]),
        (6, [1, 1, 2.5]),
        (7, [1, 1, 2.5]),
    ],
)
def test_ratios_by_hand(method, expected):
    psms = table([[10, 20], [20, 40], [30, 60], [40, 200]], protein=list("AABC"))
    if method == 3:  # t = 5.6 c − 60, which takes the first control below zero.
        with pytest.warns(pn.ProteonbWarning, match="1 value zero or negative"):
            found = pn.isobaric.ratios(psms, method=3)
        assert found.attrs["parameters"] == pytest.approx({"a": 5.6, "b": -60})
        assert found["n_psms"].tolist() == [1, 1, 1]
    else:
        found = pn.isobaric.ratios(psms, method=method)
    assert found["ratio"].tolist() == pytest.approx(expected)


def test_the_log_trend_undoes_a_power_law_and_a_given_factor_is_used():
    control = np.array([10.0, 100, 1000, 5000])
    psms = table(np.c_[control, 3 * control**0.8], protein=list("AABC"), peptide=list("aabc"))
    found = pn.isobaric.ratios(psms, method="log trend")
    assert found["ratio"].tolist() == pytest.approx([1, 1, 1]) and found["n_peptides"].tolist() == [1, 1, 1]
    plain = pn.isobaric.ratios(psms, method=0, summary="median")["ratio"]
    assert plain["A"] == pytest.approx(3 * np.sqrt(1000) ** -0.2)
    for method in (5, 6):
        given = pn.isobaric.ratios(psms, method=method, factor=4, summary="median")
        pd.testing.assert_series_equal(given["ratio"], plain / 4)


def test_each_method_keeps_its_promise_in_any_plex():
    channels = ["126", "127N", "127C", "128N", "128C", "129N", "129C", "130N", "130C", "131"]
    psms = pn.datasets.simulate_reporters(channels=channels, n_proteins=150).dataset
    normalized = {method: pn.isobaric.normalize(psms, method, reference="128N") for method in (1, 2, 5, 6, 7)}
    sums, logged = normalized[1].to_df().sum(), np.log2(normalized[2].to_df())
    assert np.allclose(sums, sums["128N"]) and np.allclose(logged.sub(logged["128N"], axis=0).median(), 0)
    proteins = np.log2(pn.pp.rollup(normalized[7], "sum").to_df())
    assert np.allclose(proteins.sub(proteins["128N"], axis=0).median(), 0)
    assert np.allclose(normalized[5].to_df(), normalized[6].to_df())
    loadings, fitted = psms.info["loadings"], normalized[2].history[-1].details["parameters"]
    for name, parameters in fitted.items():
        assert np.log2(parameters["factor"]) == pytest.approx(loadings["128N"] - loadings[name], abs=0.04)
    pairs = list(zip(channels[1::2], channels[::2], strict=True))
    with silenced():
        comparison = pn.isobaric.compare(psms, pairs)
    assert comparison.null_ratios[0].shape[1] == 8
    pd.testing.assert_series_equal(
        comparison.ratios(2).iloc[:, :5].std(axis=1), comparison.ratios(2)["s"], check_names=False
    )


def test_normalized_spectra_go_through_a_workflow_a_file_and_a_second_normalization(study, tmp_path):
    normalized = pn.isobaric.normalize(study.dataset, 2)
    result = pn.Workflow.default_for(normalized, normalize=None).differential(normalized, ("B", "A"))
    assert (result["log2fc"] - study.truth["expected_log2fc"]).abs().median() < 0.08
    assert study.truth["changed"].reindex(result.index)[result["fdr"] < 0.05].sum() >= 30
    normalized.write(tmp_path / "psms.h5ad")
    again = pn.isobaric.normalize(pn.read(tmp_path / "psms.h5ad", level="psm"), 4)
    assert_same_dataset(again, pn.isobaric.normalize(study.dataset, 4), history=False)
    assert [step.method for step in again.history if step.step == "normalize_reporters"] == ["log trend"]


def test_the_criteria_count_in_turn_and_can_be_switched_off():
    values = np.full((20, 2), 100.0)
    values[6, 0], values[7] = 0, 5
    psms = table(
        values,
        protein=[*"AAAABCAA", *"D" * 12],
        sequence=[*"abcdeefg", *"h" * 12],
        modifications=["", "N-term(229.1629)", "0-UNIMOD:214", *["N-Term(TMT6plex)"] * 17],
        modified_sequence=["ATMTK"] * 20,
        decoy=np.arange(20) == 1,
        score=np.where(np.arange(20) == 2, 1, 50),
        q_value=np.where(np.arange(20) == 3, 0.2, 0),
    )

    def removed(**criteria):
        found = pn.isobaric.qualify(psms, criteria=Criteria(**criteria))
        return list(found.history[-1].details["removed"].values())

    assert removed() == [1, 1, 2, 1]
    assert removed(min_score=10, max_q_value=0.01, floor=10) == [1, 3, 2, 2]
    assert removed(labelled=False, confident=False, unique=False, complete=False) == [0, 0, 0, 0]
    kept = pn.isobaric.ratios(psms, method=0, criteria=Criteria(complete=False))
    assert kept["n_psms"].to_dict() == {"A": 3, "D": 12}


@pytest.mark.parametrize(
    "column",
    [
        {"specificity": ["unspecific", *["group-specific"] * 3]},
        {"unique": [False, True, True, "--"]},
        {"protein_groups": ["3;4", "3", "3", "3"]},
        {"n_protein_groups": [2, 1, 1, 1]},
    ],
)
def test_each_programs_mark_of_a_shared_peptide(column):
    kept = pn.isobaric.qualify(table(np.ones((4, 2)), protein="A", modifications="Unmodified", **column))
    assert list(kept.features.index) == ["1", "2", "3"] and "was not judged" in kept.history[-1].summary


def test_the_selection_rule():
    scores = pd.DataFrame(
        {
            "mean_s": [0.3, 0.109, 0.105, 0.111, 0.1, 0.105, 0.05, 0.05],
            "bias": [0.5, 0.02, 0.025, 0, 0.031, 0.025, 0, 0],
        }
    )
    assert _select(scores)[:2] == ((1, 2, 4, 5), 2)
    assert _select(scores.assign(mean_s_duplicates=[1, 1, 1, 0.5, 0.5, 1, 1, 1]))[:2] == ((3, 4), 3)


def test_duplicates_make_the_shortlist(study):
    control = np.geomspace(1e3, 1e5, 40)
    values = np.c_[control, control**0.8, control, control**0.9]
    bent = table(values, "abcd", protein=np.arange(40) // 2)
    comparison = pn.isobaric.compare(
        study.dataset, PAIRS, duplicates=bent, duplicate_pairs=[["b", "a"], ["d", "c"]]
    )
    assert comparison.shortlist == (4,) and "on the duplicates" in comparison.reason
    assert list(comparison.table.index) == list(range(8)) and comparison.table["chosen"][4]


def test_bad_input_is_named(study):
    psms = study.dataset
    flat = table([[1, 2], [1, 3], [1, 4]], protein="A")
    for error, text, call in [
        (DesignError, "Unknown channel '118'", lambda: pn.isobaric.ratios(psms, (118, 114))),
        (DesignError, "two different channels", lambda: pn.isobaric.ratios(psms)),
        (DesignError, "two different channels", lambda: pn.isobaric.compare(psms, PAIRS[0])),
        (DesignError, "two or more different", lambda: pn.isobaric.compare(psms, [PAIRS[0]] * 2)),
        (DataError, "not proteins", lambda: pn.isobaric.normalize(pn.pp.rollup(psms, "sum"), 1)),
        (MethodError, "at most 7", lambda: pn.isobaric.normalize(psms, 8)),
        (MethodError, "takes none", lambda: pn.isobaric.ratios(psms, PAIRS[0], factor=2)),
        (DataError, "Only 0 of", lambda: pn.isobaric.qualify(psms, criteria=Criteria(floor=1e30))),
        (DataError, "column 'score'", lambda: pn.isobaric.qualify(psms, criteria=Criteria(min_score=1))),
        (DataError, "value in 't'", lambda: pn.isobaric.qualify(table([[1, 0]] * 3, protein="A"))),
        (DataError, "'c' is constant", lambda: pn.isobaric.ratios(flat, method=4)),
    ]:
        with pytest.raises(error, match=text):
            call()
    with pytest.warns(pn.ProteonbWarning, match="2 experiments were pooled"):
        pn.isobaric.qualify(table(np.ones((4, 2)), protein="A", experiment=list("xxyy")))
