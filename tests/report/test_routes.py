"""Python, the two commands, job files and the Explorer agree, whatever the options."""

import contextlib
import inspect
import re
import warnings
from itertools import combinations

import nbformat
import numpy as np
import pandas as pd
import pytest
import yaml
from proteonb_widgets._explorer import exports, saving
from proteonb_widgets._explorer.state import Attachment, Focus

import proteonb as pn
from proteonb.analysis._request import OPTIONS, options_of
from proteonb.cli import main
from proteonb.report import _notebooks, _render
from tests import options as listed
from tests.analysis.studies import Study
from tests.report.running import cli, save
from tests.support import ROOT

# Each option as a keyword, and as flags.
CHOICES = {
    "contrast": (("control", "treated"), ["--contrast", "control", "treated"]),
    "design": ("~ group", ["--design", "~ group"]),
    "by": ("sex", ["--by", "sex"]),
    "workflow": ({"normalize": "median"}, ["--normalize", "median"]),
    "control": ("treated", ["--control", "treated"]),
    "exclude": (["run03"], ["--exclude", "run03"]),
    "fdr": (0.001, ["--fdr", "0.001"]),
    "tier": ("strict", ["--tier", "strict"]),
    "min_log2fc": (1.5, ["--min-log2fc", "1.5"]),
}
# Two rows of six and their complements put every pair of options in all four combinations.
PATTERNS = [(0, *rest) for rest in combinations(range(1, 6), 2)]
CROSSED = [[name for name, rows in zip(CHOICES, PATTERNS, strict=False) if row in rows] for row in range(6)]
CROSSED += [[]]


@pytest.fixture(scope="module")
def ds():
    study = Study(0, (8, 8), n_proteins=300, changed=0.3).batched()
    study.sheet["sex"] = ["f", "m"] * 8
    return study.dataset()


@pytest.fixture
def notebook(monkeypatch):
    """Run the template's first cells in this process, and keep what they leave."""
    names = {}

    def execute(template, parameters, folder, **_):
        names.clear()
        with contextlib.chdir(folder), warnings.catch_warnings():
            exec(template.cells[1].source, names)
            names.update(parameters)
            exec(template.cells[2].source.replace("sections.write()", ""), names)
        return template

    monkeypatch.setattr(_notebooks, "execute", execute)
    monkeypatch.setattr(_render, "notebook_page", lambda *_: "")
    return names


def findings(result):
    return [(check.name, check.status, check.message) for check in result.checks]


def assert_same(result, expected):
    pd.testing.assert_frame_equal(result.table, expected.table[result.table.columns], rtol=1e-6)
    assert findings(result) == findings(expected)


def test_the_options_are_crossed_in_pairs():
    for first, second in combinations(CHOICES, 2):
        assert len({(first in names, second in names) for names in CROSSED}) == 4


@pytest.mark.parametrize("names", CROSSED, ids="+".join)
def test_all_five_routes_give_the_same_table_hits_and_checks(ds, names, notebook, tmp_path):
    table, _, sheet = files = save(ds, tmp_path)
    options = {name: CHOICES[name][0] for name in names}
    expected = pn.analyze(table, samples=sheet, **options)
    assert 0 < len(expected.hits) < len(expected.table)

    cli("analyze", *files, "-o", tmp_path / "out", *(flag for name in names for flag in CHOICES[name][1]))
    results = [notebook["result"]]

    job = {name: value for name, value in options.items() if name not in ("contrast", "workflow")}
    job |= {"contrasts": list(options.get("contrast", ())), "workflows": [options.get("workflow", "default")]}
    job |= {"table": table.name, "samples": sheet.name}
    (tmp_path / "jobs.yaml").write_text(yaml.safe_dump({"format_version": 2, "datasets": {"study": job}}))
    assert pn.report.batch(tmp_path / "jobs.yaml")["status"].item() == "done"
    results.append(notebook["result"])

    explorer = pn.widgets.Explorer()
    explorer.load(table, sheet)
    explorer._turn_to("Data")._grid._handle_custom_msg(
        {"type": "use", "samples": options.get("exclude", []), "used": False}, []
    )
    explorer._session.ask(
        **{name: options[name] for name in names if name not in ("contrast", "by", "exclude")}
    )
    explorer._session.change(question=Focus(options.get("contrast"), by=options.get("by")))
    results.append(explorer.result)
    explorer.wait()

    exec(expected.code, repeated := {})
    for result in (*results, repeated["result"]):
        assert_same(result, expected)
        assert result.hits.index.equals(expected.hits.index) and result.verdict == expected.verdict

    # The fifth route decides nothing, so it is told what the plan decided.
    expected.workflow.to_yaml(tmp_path / "workflow.yaml")
    stated = ["--workflow", tmp_path / "workflow.yaml", "--design", expected.design]
    stated += ["--contrast", *expected.table.attrs["contrasts"][0]]
    stated += [flag for name in names if name in ("by", "fdr", "min_log2fc") for flag in CHOICES[name][1]]
    used = ds.select(samples=expected.dataset.sample_names)
    cli("report", *save(used, tmp_path / "used"), "-o", tmp_path / "stated", *stated)
    assert_same(notebook["result"], expected)
    if "tier" not in names:
        assert notebook["result"].hits.index.equals(expected.hits.index)


def test_one_declaration_reaches_every_route():
    assert set(options_of("analysis")) <= set(inspect.signature(pn.analyze).parameters)
    assert set(OPTIONS) <= set(inspect.signature(pn.report.render).parameters)
    for command, route in (("analyze", "analysis"), ("report", "stated")):
        assert set(options_of(route)) <= {option.name for option in main.commands[command].params}
    hint = "Run: python -m tests.options"
    assert nbformat.read(listed.NOTEBOOK, as_version=4).cells[1].source.endswith(listed.parameters()), hint
    assert listed.table() in listed.PAGE.read_text(encoding="utf-8"), hint
    with pytest.raises(TypeError, match="covariates"):
        pn.analyze("table.csv", covariates=["batch"])


def test_the_explorers_hits_reach_each_part_of_its_report(ds, notebook, tmp_path):
    explorer = pn.widgets.Explorer(ds)
    explorer._session.ask(fdr=0.01, min_log2fc=1.5, tier="strict")
    table = explorer.table
    explorer.labels = [table["p_value"].idxmax()]
    explorer._session.change(gene_sets=Attachment("sets.gmt", {"My pathway": tuple(ds.ids[:20])}))
    ranking = pn.assess.rank(ds, ("treated", "control"), space=[pn.Workflow()], copies=2, workers=1)
    exports.write_report(saving.Saved(explorer._state, ranking), tmp_path)
    explorer.wait()

    n_hits = int(((table["strict_fdr"] < 0.01) & (table["log2fc"].abs() >= 1.5)).sum())
    assert 0 < n_hits < (table["fdr"] < 0.05).sum() / 1.5
    sections, rule = notebook["sections"], "at 1% FDR in the strict tier and by 2.83-fold or more"
    with contextlib.chdir(tmp_path):
        sections.write()
        assert "My pathway" in str(sections.gene_sets()[1].to_dict())
        methods = sections.methods()[1].plain
    assert f"{n_hits} of " in sections.opening().plain and rule in sections.opening().html
    assert "2.83-fold" in methods and "Only the calls of the strict tier" in methods
    assert np.count_nonzero(sections.table()[1].content["comparisons"][0]["tier"]) == n_hits
    assert pd.read_excel(tmp_path / "results.xlsx", "Statistics")["call"].count() == n_hits
    assert notebook["labels"] == explorer.labels and "does not use" in sections.ranking()[0].plain
    assert "was chosen among" not in methods


def test_an_f_test_is_not_shown_with_two_tiers():
    result = pn.analyze(pn.datasets.simulate(n_proteins=200, groups=["a", "b", "c"]).dataset, "overall")
    sections = pn.report.Sections(result)
    texts = [part.plain for part in sections.comparisons() if hasattr(part, "plain")]
    of_f_test, of_pairs = " ".join(texts[:3]), " ".join(texts[3:])
    assert len(result.hits) and "strict" not in f"{result.verdict} {of_f_test}".lower()
    assert "differential.csv has" in of_f_test and "differential.csv" not in of_pairs
    assert "strict tier" in of_pairs and "strict tier" in sections.methods()[1].plain
    assert re.findall('<td[^>]*"Strict tier">(.*?)<', sections.opening().html)[0] == "–"
    assert max(sections.table()[1].content["comparisons"][0]["tier"]) == 1


def test_a_term_that_is_confounded_is_warned_of_by_a_stated_workflow():
    study = Study(0, (8, 8), n_proteins=200)
    study.sheet = study.sheet.assign(hour=[0, 8] * 8, batch=["b1", "b2"] * 8)
    ds = pn.Workflow().apply(study.dataset())
    table = pn.tl.differential(ds, design="~ group + hour", term="hour")
    assert "'batch' is confounded with 'hour'" in pn.report.findings(ds, table).plain


def test_a_released_template_reports_a_method_from_the_users_notebook(ds, tmp_path):
    pn.methods.register("normalize", "own", title="my own levelling")(
        lambda x: x - np.nanmedian(x, axis=0) + 24
    )
    try:
        result = pn.analyze(ds, workflow={"normalize": "own"}, min_log2fc=1.5)
        report = result.report(tmp_path, template=ROOT / "tests/archive/report_v2.ipynb", progress=False)
    finally:
        pn.methods.unregister("normalize", "own")
    assert result.verdict in report.summary and "my own levelling" in report.html.read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["analyze", "report"])
def test_a_released_template_still_analyses(ds, tmp_path, command):
    template = ROOT / "tests/archive/report_v2.ipynb"
    outcome = cli(
        command, *save(ds, tmp_path), "-o", tmp_path / "out", "--template", template, "--fdr", "0.01"
    )
    assert outcome.exit_code == 0 and "at 1% FDR" in outcome.output, outcome.output
    refused = cli(command, *save(ds, tmp_path), "-o", tmp_path, "--template", template, "--min-log2fc", "1")
    assert "no parameter 'min_log2fc'" in refused.output
