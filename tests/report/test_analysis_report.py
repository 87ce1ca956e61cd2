"""The report of an analysis: its first screen, its table of proteins, its workbook and its command."""

import hashlib
import json
import re
import warnings
from pathlib import Path

import nbformat
import numpy as np
import openpyxl
import pandas as pd
import pytest

import proteonb as pn
from tests.browsing import assert_all_charts_drawn
from tests.report.running import cli, save
from tests.support import AWKWARD_NAMES, make

FILES = {"dataset.h5ad", "differential.csv", "report.html", "report.ipynb", "results.xlsx"}
FACILITY = "<b>Core</b> =1+1"


@pytest.fixture(scope="module")
def result():
    study = pn.datasets.simulate(n_proteins=300, groups=["control", "x", "y"], effect=2)
    frame = study.dataset.to_df()
    frame.iloc[0], frame.iloc[1] = [np.nan] * 4 + [3e7, 4e7, 5e7, 4e7] * 2, frame.median()
    frame["y2"] *= np.random.default_rng(1).lognormal(0, 0.6, len(frame))
    frame.index = ["P12345", "Q99999;O43790", *AWKWARD_NAMES, *frame.index[10:]]
    genes = ["Adnp", "Adnp2", *AWKWARD_NAMES, *(f"G{row}" for row in range(10, 300))]
    features = pd.DataFrame({"gene": genes, "n_peptides": 2 + np.arange(300) % 9}, frame.index)
    return pn.analyze(pn.Dataset.from_frame(frame, study.dataset.samples, features=features))


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')
    first = result.table[result.table["contrast"] == "x vs control"]
    sets = {"=raised": list(first.nlargest(12, "statistic")["gene"]), "any": [f"G{n}" for n in range(50, 80)]}
    return result.report(
        folder / "out", facility=FACILITY, logo=folder / "logo.svg", gene_sets=sets, progress=False
    )


@pytest.fixture
def opened(report, page):
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(report.html.as_uri())
    page.wait_for_selector(".protein-table[data-shown]")
    return page


def column(page, header):
    place = page.locator(".rows th").all_inner_texts().index(header)
    return page.locator(f".rows td:nth-child({place + 1})").all_inner_texts()


def test_the_first_screen_gives_the_answer(result, report, opened):
    assert {path.name for path in report.files} == FILES | {
        "answers.csv",
        "input.h5ad",
        "input_gene_sets.gmt",
    }
    assert result.verdict in report.summary
    counts = result.summary().loc["x vs control", ["tested", "calls", "up", "down", "strict_calls"]]
    assert opened.locator(".answer td").all_inner_texts()[1:6] == [str(int(count)) for count in counts]
    assert "'y2' varies" in opened.inner_text(".panels") and opened.inner_text(".facility") == FACILITY
    assert (
        opened.locator(".panels").bounding_box()["y"] + opened.locator(".panels").bounding_box()["height"]
        < 768
    )
    assert opened.evaluate("document.querySelector('.facility img').naturalWidth") == 9
    assert assert_all_charts_drawn(opened) == 21
    links = opened.eval_on_selector_all("nav a, .panels a", "links => links.map(link => link.hash)")
    assert len(links) > 10 and all(opened.locator(link).count() == 1 for link in links)
    text = opened.inner_text("main")
    assert hashlib.sha256((report.html.parent / "input.h5ad").read_bytes()).hexdigest() in text
    assert not re.search(r"\s--[a-z]|\bpn\.|\b(design|workflow|exclude|keep)=", text)
    assert all(part in opened.inner_text(".methods") for part in ("~ group", "strict tier", "2 gene sets"))


def test_on_a_phone_no_finding_and_no_chart_is_cut(opened):
    opened.set_viewport_size({"width": 390, "height": 800})
    assert_all_charts_drawn(opened)
    edges = opened.eval_on_selector_all(
        ".answer td, canvas", "all => all.map(each => each.getBoundingClientRect().right)"
    )
    assert len(edges) > 30 and max(edges) <= 390 - 14
    assert opened.evaluate("document.documentElement.scrollWidth") <= 390


def test_without_scripts_the_page_says_so_and_shows_its_main_figures(report, opened, browser):
    assert "Scripts are blocked" not in opened.inner_text("main") and opened.locator(".still").count() == 0
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(report.html.as_uri())
        assert "Trust HTML" in page.locator(".notice").first.inner_text()
        pictures = {each.get_attribute("alt"): each.bounding_box() for each in page.locator(".still").all()}
    assert {"Volcano: x vs control", "Volcano: y vs control"} < set(pictures)
    assert all(box["height"] > 250 for box in pictures.values())


def test_a_report_shows_as_a_link_from_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "a #1 & b" / "report.html"
    shown = pn.report.Report(path, (path, path.with_name("results.xlsx")), "")._repr_html_()
    assert 'href="a%20%231%20%26%20b/report.html"' in shown and "a #1 &amp; b" in shown
    assert "results.xlsx" in shown


def test_the_table_searches_sorts_and_shows_a_proteins_values(result, opened):
    search = opened.locator("input[type=search]")
    search.fill("adnp")
    assert column(opened, "Gene") == ["Adnp", "Adnp2"]
    assert re.fullmatch(r"above \d\.\d+", column(opened, "95% interval")[0])
    assert re.search(r"only in x, at least [\d,.]+-fold higher", opened.inner_text(".detail"))
    search.fill("O43790")
    opened.wait_for_selector(".protein-table[data-shown='Q99999;O43790']")
    assert opened.get_attribute(".detail p a", "href").endswith("/uniprotkb/Q99999")
    shown = opened.evaluate("document.querySelector('.detail .vega-embed').vegaView.data('values')")
    expected = result.dataset.to_df().loc["Q99999;O43790"]
    np.testing.assert_allclose(pd.DataFrame(shown).set_index("sample")["value"], expected, atol=1e-3)
    search.fill("<script>")
    assert column(opened, "Protein") == [AWKWARD_NAMES[0]] and opened.evaluate("window.injected") is None
    search.fill("")
    opened.get_by_label("Comparison").select_option(label="y vs control")
    opened.get_by_label("Show").select_option(label="strict tier")
    assert opened.inner_text(".pager").split(" of ")[1].split()[0] == str(
        result.summary()["strict_calls"].iloc[1]
    )
    opened.locator(".rows th", has_text="log2 fold change").click()
    rows = result.table.query("contrast == 'y vs control' and strict_fdr < 0.05")
    assert column(opened, "Protein")[:3] == list(rows["log2fc"].nsmallest(3).index)
    assert opened.problems == []


def test_a_click_in_a_volcano_finds_the_protein_in_the_table(opened):
    assert_all_charts_drawn(opened)
    canvas = opened.locator(".chart canvas").nth(3)  # The second comparison's volcano.
    place = canvas.evaluate(
        """canvas => {
            const view = canvas.closest(".chart").vegaView;
            const marks = view.scenegraph().root.items[0].items;
            const points = marks.find(mark => mark.marktype === "symbol").items;
            const { x, y, datum } = points.reduce((top, point) => (point.y < top.y ? point : top));
            const [left, top] = view.origin().map(offset => offset + 5);
            return { x: left + x, y: top + y, id: datum.protein };
        }"""
    )
    canvas.click(position={"x": place["x"], "y": place["y"]})
    opened.wait_for_selector(f".protein-table[data-shown={json.dumps(place['id'])}]")
    assert place["id"] in opened.inner_text(".rows .chosen") and "y vs control" in opened.inner_text(
        ".detail"
    )


def test_the_workbook_is_whole_and_holds_no_formula(result, report):
    path = report.html.parent / "results.xlsx"
    sheets = pd.read_excel(path, sheet_name=None, engine="openpyxl")
    assert {"Summary", "Gene sets", "Raw values", "Samples", "Checks", "Plan"} <= set(sheets)
    order = ["contrast", "protein"]
    expected = result.table.reset_index().set_index(order).sort_index()
    assert set(sheets["Statistics"]["contrast"].str.removeprefix("'")) == set(result.questions.index)
    of_table = sheets["Statistics"][sheets["Statistics"]["contrast"].isin(result.table["contrast"])].copy()
    for written in (of_table, pd.read_csv(path.with_name("differential.csv"))):
        written["protein"] = written["protein"].str.removeprefix("'")
        written = written.set_index(order).sort_index()
        for name in ("log2fc", "ci_high", "strict_fdr"):
            np.testing.assert_allclose(written[name].astype(float), expected[name], rtol=1e-12)
    assert np.isinf(expected["ci_high"]).any()
    assert (of_table["call"] == "strict").sum() == result.summary()["strict_calls"].sum()
    np.testing.assert_allclose(sheets["Values"].iloc[:, 2:], result.dataset.to_df(), atol=1e-5)
    assert set(sheets["Statistics"]) - set(sheets["Key"]["column"]) == {"protein", "gene"}
    assert "n_peptides" in sheets["Statistics"] and sheets["Gene sets"]["gene_set"][0] == "=raised"
    assert "f" not in {
        cell.data_type for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row
    }


def test_the_notebook_and_the_shown_code_repeat_the_analysis(result, report, tmp_path, monkeypatch):
    for name in ("input.h5ad", "input_gene_sets.gmt"):
        (tmp_path / name).write_bytes((report.html.parent / name).read_bytes())
    notebook = nbformat.read(report.html.with_name("report.ipynb"), as_version=4)
    monkeypatch.chdir(tmp_path)
    names = {}
    with warnings.catch_warnings():
        for cell in notebook.cells[1:4]:
            exec(cell.source, names)
    assert not Path(names["finished"]).exists()
    np.testing.assert_allclose(names["result"].table["strict_fdr"], result.table["strict_fdr"])
    exec(pn.report.script(result, names), shown := {})
    np.testing.assert_allclose(shown["table"]["strict_fdr"], result.table["strict_fdr"])


def test_without_a_sheet_the_groups_are_proposed_and_only_the_failed_run_is_blamed(shared, tmp_path):
    table = shared / "formats/maxquant/1356_proteinGroups.txt"
    output = cli("analyze", table, "-o", tmp_path).output
    assert {path.name for path in tmp_path.iterdir()} == FILES | {"proposed_samples.csv", "answers.csv"}
    assert "strict tier" in output and "proposed from the samples' names" in output
    ds = pn.Workflow().apply(pn.read(table, tmp_path / "proposed_samples.csv"))
    with warnings.catch_warnings(action="ignore"):
        stated = pn.report.findings(ds, pn.tl.differential(ds)).plain
    assert set(re.findall(r"IP0\d", output)) == set(re.findall(r"IP0\d", stated)) == {"IP08"}


def test_names_without_groups_leave_a_sheet_to_fill_in_which_is_never_replaced(tmp_path):
    frame = pn.datasets.simulate(n_proteins=50).dataset.to_df().set_axis([f"s{n}" for n in range(8)], axis=1)
    table, *_ = save(pn.Dataset.from_frame(frame), tmp_path)
    sheet = tmp_path / "out" / "proposed_samples.csv"
    failed = cli("analyze", table, "-o", sheet.parent, "-q")
    assert failed.exit_code == 1 and str(sheet) in failed.output and len(pd.read_csv(sheet)) == 8
    sheet.write_text("edited")
    assert "was there already" in cli("analyze", table, "-o", sheet.parent, "-q").output
    assert [path.read_text() for path in sheet.parent.iterdir()] == ["edited"]


@pytest.mark.parametrize(
    ("samples", "question", "words"),
    [
        (slice(None, None, 4), {}, "only fold changes were computed"),
        (None, {"contrast": "overall"}, "by the F-test"),
        (None, {"contrast": "x - (control + y)/2"}, "(x - (control + y)/2) was assessed"),
        (None, {"contrast": ("x", "control"), "by": "sex"}, "within each level of sex"),
    ],
)
def test_every_kind_of_question_has_all_its_sections(result, tmp_path, samples, question, words):
    ds = result.input.with_samples(result.input.samples.assign(sex=list("mf") * 6)).select(
        slice(120), samples
    )
    sections = pn.report.Sections(pn.analyze(ds, **question))
    sections.write(tmp_path)
    assert sections.opening().html and words in sections.methods()[1].plain
    for part in [*sections.comparisons(), *sections.heat_map(), *sections.samples()]:
        json.dumps(part._repr_mimebundle_(exclude=["image/png"]), allow_nan=False)
    json.dumps(sections.table()[1].content, allow_nan=False)


def test_ratios_of_one_group_are_mapped_as_they_are():
    values = np.random.default_rng(0).normal(0, 0.1, (200, 4))
    values[:10] += 2
    sections = pn.report.Sections(pn.analyze(make(values, "HHHH")))
    assert "differ from a ratio of 1 (H)" in sections.opening().html
    assert sections.heat_map()[1].data.query("protein == 'P0'")["value"].min() > 1.5


def test_inputs_of_the_same_name_are_told_apart(result):
    files = {"table": "/private/sites/table.csv", "proteins": "/private/proteome/table.csv"}
    assert pn.report.script(result, files).splitlines()[1:3] == [
        "ds = pn.read('sites/table.csv')",
        "proteins = pn.read('proteome/table.csv')",
    ]


def test_printing_at_once_draws_the_charts_that_were_never_in_view(report, page):
    page.goto(report.html.as_uri())
    count = "window.printed = document.querySelectorAll('.chart canvas').length"
    page.evaluate(f"addEventListener('afterprint', () => {{ {count} }})")
    page.pdf()
    assert page.evaluate("window.printed") == page.locator(".chart").count()
