import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb._core import layers
from proteonb.errors import DataError

ITRAQ = ["114", "115", "116", "117"]
LOT = pd.DataFrame([[0, 1, 6, 0.2], [0, 2, 5, 0.1], [0.1, 3, 4, 0], [0.2, 4, 3, 0]], ITRAQ, [-2, -1, 1, 2])
MIXING = np.array([[92.8, 6, 0.2, 0], [2, 92.9, 5, 0.1], [0.1, 3, 92.9, 4], [0, 0.2, 4, 92.8]]) / 100


def psms(values, names=ITRAQ, **options):
    frame = pd.DataFrame(values, columns=names, dtype=float)
    return pn.Dataset.from_frame(frame, level="psm", features=frame[[]].assign(protein="P"), **options)


def test_every_form_of_the_table_recovers_the_true_signals(tmp_path):
    true = np.array([[100.0, 200, 500, 1000], [900, 40, 300, 20]])
    LOT.rename_axis("Reagent").rename(columns="{:+}".format).to_csv(tmp_path / "lot.csv")
    relative = LOT.assign(Monoisotopic=100 - LOT.sum(axis=1)).rename(index="iTRAQ-{}".format)
    square = pd.DataFrame(MIXING, ITRAQ, ITRAQ)
    for table in (LOT, LOT[::-1], tmp_path / "lot.csv", relative, square, 100 * square):
        corrected = pn.isobaric.correct_impurities(psms(true @ MIXING), table)
        assert corrected.to_numpy() == pytest.approx(true)
    numbered = pn.isobaric.correct_impurities(
        psms(true @ MIXING, list("1234")), LOT, reporters=dict(enumerate(ITRAQ, 1))
    )
    assert numbered.to_numpy() == pytest.approx(true)


def test_carbon_and_nitrogen_spill_into_different_tmt_channels():
    names = ["126", "127N", "127C", "128N", "130N", "131"]
    lot = pd.DataFrame("ND", names, ["-13C", "+15N", "+1", "+15N +13C"], dtype=object)
    lot.loc["126"], lot.loc["127N", "+1"], lot.loc["131", "-13C"] = [0, "1%", "5% (127C)", 2], 4, 3
    mixing = pn.isobaric.correct_impurities(psms(np.ones((1, 6)), names), lot).history[-1].details["mixing"]
    assert mixing[0] == pytest.approx([0.92, 0.01, 0.05, 0.02, 0, 0])
    assert mixing[1] == pytest.approx([0, 0.96, 0, 0.04, 0, 0])
    assert mixing[5] == pytest.approx([0, 0, 0, 0, 0.03, 0.97])


def test_gaps_stay_and_vanished_values_are_counted():
    corrected = pn.isobaric.correct_impurities(psms([[1000, 10, np.nan, 100]]), LOT)
    assert np.isnan(corrected.to_numpy()).tolist() == [[False, True, True, False]]
    assert corrected.history[-1].details["n_lost"] == 1
    with pytest.raises(DataError, match="already corrected"):
        pn.isobaric.correct_impurities(corrected, LOT)
    with pytest.warns(pn.ProteonbWarning, match="corrected twice"):
        pn.isobaric.correct_impurities(
            psms([[1] * 4], info={"quantity": "Reporter intensity corrected"}), LOT
        )


@pytest.mark.parametrize(
    ("table", "text"),
    [
        (LOT[:3], "one row for each of '117'"),
        (LOT.assign(lot=1), "'lot' is no shift"),
        (LOT.replace(6, -6), "must be a percentage"),
        (LOT * 10, "most of '114'"),
    ],
)
def test_a_wrong_table_is_refused(table, text):
    with pytest.raises(DataError, match=text):
        pn.isobaric.correct_impurities(psms([[1] * 4]), table)


def test_deuterated_channels_spill_into_their_own_series():
    channels = ["126", "127N", "127C", "127D", "128ND", "128CD"]
    lot = pd.DataFrame(0.0, channels, ["+13C", "+15N", "-2H"])
    lot.loc["127D"] = [8, 1, 2]
    lot.loc["128ND", "-2H"] = 3
    frame = pd.DataFrame([[1020.0, 1030, 1000, 890, 980, 1080]], columns=channels)
    psms = pn.Dataset.from_frame(frame, level="psm", features=frame[[]].assign(protein="P1"))
    np.testing.assert_allclose(pn.isobaric.correct_impurities(psms, lot).to_numpy(), 1000)


def test_a_second_correction_is_refused_without_the_history(tmp_path):
    psms = pn.datasets.simulate_reporters(n_proteins=20).dataset
    lot = pd.DataFrame({"+1": 1.0}, psms.sample_names)
    layers.with_state(pn.isobaric.correct_impurities(psms, lot), history=()).write(tmp_path / "a.h5ad")
    with pytest.raises(pn.errors.DataError, match="already corrected"):
        pn.isobaric.correct_impurities(pn.read(tmp_path / "a.h5ad", level="psm"), lot)
