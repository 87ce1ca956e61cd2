"""A normalization that the user made is kept, or the result says that it was replaced."""

import pandas as pd
import pytest

import proteonb as pn


@pytest.fixture(scope="module")
def ions():
    return pn.datasets.simulate_ions(n_ions=900).dataset


def stepwise(ions, **options):
    return pn.pp.normalize(pn.pp.transform(ions, "log2"), "stepwise", **options)


def about_processing(result):
    return [(check.status, check.message) for check in result.checks if check.name == "processing"]


def test_another_method_that_the_user_states_gets_a_note(ions):
    ((status, message),) = about_processing(pn.analyze(stepwise(ions), workflow={"normalize": "median"}))
    assert status == "note" and "by 'stepwise', and 'median' replaced" in message


def test_vsn_counts_as_a_normalization():
    result = pn.analyze(pn.pp.transform(pn.datasets.simulate(n_proteins=300).dataset, "vsn"))
    ((status, message),) = about_processing(result)
    assert status == "warning" and "by 'vsn', and 'mode' replaced" in message


def test_the_default_of_a_stated_workflow_gets_a_warning(ions, tmp_path):
    stepwise(ions).write(tmp_path / "ions.h5ad")
    result, _ = pn.report.prepare({"table": str(tmp_path / "ions.h5ad")})
    ((status, message),) = about_processing(result)
    assert status == "warning" and "normalize='stepwise'" in message


def test_a_normalization_that_cannot_be_repeated_gets_a_warning(ions):
    result = pn.analyze(stepwise(ions, reference="A1").select(samples=ions.sample_names[1:]))
    ((status, message),) = about_processing(result)
    assert result.workflow.normalize == "mode" and status == "warning" and "cannot repeat it" in message


def test_a_stepwise_normalization_is_kept_with_its_parameters(ions):
    result = pn.analyze(stepwise(ions, variables=["rt"]))
    stated = pn.analyze(ions, workflow={"normalize": {"method": "stepwise", "variables": ["rt"]}})
    pd.testing.assert_frame_equal(result.table, stated.table)
    assert result.plan.to_df().set_index("name").loc["normalization", "choice"] == "stepwise"
    assert about_processing(result) == [] and pn.analyze(result.input).workflow == result.workflow


@pytest.mark.parametrize("rolled_up", [False, True])
def test_normalized_reporter_ions_are_not_normalized_again(rolled_up):
    normalized = pn.isobaric.normalize(pn.datasets.simulate_reporters(n_proteins=150).dataset, 1)
    proteins = pn.pp.rollup(normalized, "sum")
    used = pn.analyze(proteins if rolled_up else normalized).dataset
    assert abs(used.to_log2() - proteins.select(used.ids).to_log2()).max() < 1e-9
