"""The manual's tables follow the registry, and its examples run."""

import re

import proteonb as pn
from tests.methods.tables import PAGE, refreshed, steps_shown


def test_the_tables_are_current():
    text = PAGE.read_text(encoding="utf-8")
    assert steps_shown(text) == set(pn.methods.STEPS)
    assert text == refreshed(text), "Run: python -m tests.methods.tables"


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ids = pn.datasets.simulate(n_proteins=50).dataset.features.index
    (tmp_path / "pathways.gmt").write_text("\t".join(["A pathway", "", *ids]))
    names = {}
    for page in (PAGE, *map(PAGE.with_name, ("designs.md", "models.md", "gene-sets.md"))):
        for code in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
            if "annotations=" not in code:  # That would download. tests/annotations runs it on loopback.
                exec(code, names)
    assert names["sets"].index.tolist() == ["A pathway"]
