import numpy as np
import pytest

import proteonb as pn
from proteonb.errors import DesignError, MethodError
from tests.support import ROOT, make

# Each protein's number of values in A and in B, of four each.
COUNTS = [(2, 3), (2, 2), (1, 3), (1, 2), (0, 4)]
DS = make([[20 if at < n else np.nan for n in pair for at in range(4)] for pair in COUNTS], "AAAABBBB")


@pytest.mark.parametrize(
    ("least", "within", "kept"),
    [
        ({"B": 3, "A": 2}, "every", [0]),
        ({"A": 2, "B": 3}, "any", [0, 1, 2, 4]),
        ({"A": 1, "B": 0.75}, "every", [0, 2]),
        ({"A": 0, "B": np.int64(3)}, "every", [0, 2, 4]),
        ({"A": None, "B": 4}, "any", [4]),
    ],
)
def test_each_group_has_its_own_number(least, within, kept):
    workflow = pn.Workflow(normalize=None, impute=None, min_observed=least, within=within)
    for ds in (pn.pp.filter(DS, least, within=within), workflow.apply(DS)):
        assert list(ds.ids) == [f"P{row}" for row in kept]
    assert (
        pn.Workflow.from_yaml(workflow.to_yaml())
        == workflow
        == eval(repr(workflow), {"Workflow": pn.Workflow})
    )


def test_the_history_states_the_rule():
    rule = "at least 2 values measured in 'A' or 3 values measured in 'B'; dropped 1"
    assert rule in pn.pp.filter(DS, {"A": 2, "B": 3}).history[-1].summary


@pytest.mark.parametrize(
    ("least", "within", "error", "message"),
    [
        ({"A": 2, "b": 3}, "any", DesignError, "the data have 'A', 'B'"),
        ({"A": 2}, "every", DesignError, "None to leave it out"),
        ({"A": 2, "B": 2.5}, "any", MethodError, "of the group 'B'"),
        ({"A": 2, "B": 3}, "overall", MethodError, "ignores the groups"),
        ({}, "any", MethodError, "each group's number"),
    ],
)
def test_mistakes_are_named(least, within, error, message):
    with pytest.raises(error, match=message):
        pn.pp.filter(DS, least, within=within)


def test_only_a_workflow_that_needs_it_has_format_2():
    archived = ROOT / "tests" / "archive" / "workflow_v2_filter_by_group.yaml"
    workflow = pn.Workflow(normalize="median", min_observed={"B": 0.75, "A": 2}, within="every")
    assert pn.Workflow.from_yaml(archived) == workflow
    assert workflow.to_yaml().startswith("format_version: 2")
    assert workflow.replace(min_observed=2).to_yaml().startswith("format_version: 1")


def test_a_workflow_of_three_groups_can_be_evaluated_and_ranked():
    ds = pn.datasets.simulate(n_proteins=200, groups=["1", "2", "3"]).dataset
    workflow = pn.Workflow.from_yaml("min_observed: {1: 2, 2: 3, 3: null}")
    assert pn.assess.evaluate(ds, workflow, ("2", "1"), copies=2, splits=1).scores["planted_score"] > 0.3
    ranking = pn.assess.rank(ds, ("2", "1"), space=[workflow, pn.Workflow()], copies=2, workers=1)
    assert set(ranking.table["error"]) == {""} and len(ranking.table) == 2


def test_the_explorer_has_a_field_for_each_group():
    panel = pn.widgets.ProcessPanel(pn.datasets.simulate(n_proteins=100).dataset)
    control, planned = panel._filter, panel.workflow
    control._per_group.value = True
    assert panel.workflow.min_observed == {"A": 2, "B": 2}
    control._by_group["B"].value, control._within.value = "0.75", "every"
    assert panel.workflow == planned.replace(min_observed={"A": 2, "B": 0.75}, within="every")
    assert "{'A': 2, 'B': 0.75}" in panel.code
    panel.workflow = pn.Workflow(min_observed={"A": 3, "B": None})
    assert [box.value for box in control._by_group.values()] == ["3", ""]
    control._per_group.value = False
    assert panel.workflow.min_observed == 2
    panel.wait()
