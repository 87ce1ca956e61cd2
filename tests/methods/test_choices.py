"""How a call's choice of a method and its settings is understood."""

import pandas as pd
import pytest

import proteonb as pn


@pytest.fixture(scope="module")
def ds():
    return pn.datasets.simulate("dia", n_proteins=80).dataset


@pytest.mark.parametrize("choice", [{"method": "downshift", "shift": 3}, ("downshift", {"shift": 3})])
def test_a_keyword_overrides_the_choices_own_setting(ds, choice):
    logged = pn.pp.transform(ds)
    assert pn.pp.impute(logged, choice, shift=1).history[-1].params["shift"] == 1
    assert pn.pp.impute(logged, choice).history[-1].params["shift"] == 3


def test_a_workflows_preferred_default_yields_to_the_choice():
    assert pn.Workflow().params["test"]["trend"]
    assert not pn.Workflow(test={"method": "limma", "trend": False}).params["test"]["trend"]


def test_a_workflow_takes_the_method_and_the_seed_of_a_call(ds):
    workflow, variant = pn.Workflow(), pn.Workflow(test="welch", seed=7)
    expected = variant.differential(ds)
    pd.testing.assert_frame_equal(workflow.differential(ds, method="welch", seed=7), expected)
    pd.testing.assert_frame_equal(
        workflow.test_processed(variant.apply(ds), method="welch", seed=7), expected
    )
    assert not workflow.differential(ds, method="welch").equals(expected)


def test_a_method_of_another_step_is_pointed_to(ds):
    with pytest.raises(pn.ProteonbError, match="'vsn' belongs to the transform step"):
        pn.pp.normalize(ds, "vsn")
