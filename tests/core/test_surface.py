"""What is public stays, and is documented."""

import inspect
import json
import re

import pytest

import proteonb as pn
from tests import surface
from tests.support import ROOT

PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md"), *(ROOT / "docs" / "how-to").glob("*.md")]


def test_no_promised_name_argument_or_flag_has_gone():
    assert list(surface.breaks(json.loads(surface.RECORD.read_text()), surface.current())) == []


@pytest.mark.parametrize(
    "now",
    [
        {},
        {"f": ["b=1", "a", "*", "c=2"]},
        {"f": ["a", "b=1"]},
        {"f": ["a", "b=5", "*", "c=2"]},
        {"f": ["a", "b=1", "*", "c=2", "d"]},
    ],
)
def test_a_break_is_noticed(now):
    promised = {"f": ["a", "b=1", "*", "c=2"]}
    assert list(surface.breaks(promised, now))
    assert not list(surface.breaks(promised, {"f": ["a", "b=1", "e=0", "*", "d=3", "c=2"], "g": []}))


def test_the_record_is_current():
    hint = "Run: python -m tests.surface"
    assert json.loads(surface.RECORD.read_text()) == surface.current(), hint


def test_everything_public_has_a_docstring_and_every_function_an_example_that_runs():
    functions = {
        f"{path}.{name}": getattr(module, name)
        for path, module in surface.modules()
        for name in module.__all__
    }
    things = surface.everything().items()
    assert [
        name
        for name, thing in things
        if (callable(thing) or surface.is_property(thing)) and not thing.__doc__
    ] == []
    examples = {name: thing.__doc__ for name, thing in functions.items() if inspect.isfunction(thing)}
    assert [name for name, text in examples.items() if ">>>" not in text or "+SKIP" in text] == []


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_the_docs_links_and_names_exist(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
    for name in set(re.findall(r"\bpn(?:\.\w+)+", text)):
        eval(name)


@pytest.mark.parametrize("name", ["README.md", "docs/choosing.md", "docs/architecture.md", "docs/methods.md"])
def test_the_docs_first_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ds = pn.datasets.simulate(n_proteins=200, groups=["control", "treated"]).dataset
    pn.write(ds, "proteinGroups.txt")
    ds.samples.to_csv("samples.csv")
    before = pn.methods.available()
    exec(
        re.search(r"```python\n(.*?)```", (ROOT / name).read_text(encoding="utf-8"), re.DOTALL)[1], made := {}
    )
    for method in pn.methods.available():
        if method not in before:
            pn.methods.unregister(method.step, method.name)
    assert made["table"]["p_value"].notna().any()
