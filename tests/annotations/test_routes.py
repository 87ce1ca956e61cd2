"""Annotations reach the commands, the report and the Explorer."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import expect
from proteonb_widgets._explorer import listings

import proteonb as pn
from proteonb.report._batch import _fingerprint
from proteonb.report._jobs import load_jobs
from tests.annotations import made_up
from tests.annotations.made_up import ACCESSIONS, site_study, study
from tests.report.running import cli
from tests.serving import voila
from tests.widgets.driving import chart, rows
from tests.widgets.exploring import notices


def with_a_cluster(result, ids):
    annotated = replace(result._made.annotated, lists={"cluster 1": ids})
    return replace(result, _made=replace(result._made, annotated=annotated))


def test_a_lists_sets_join_the_results_and_the_explorers_listing(mouse):
    result = with_a_cluster(pn.analyze(study(), annotations=mouse), ACCESSIONS[:15])
    expected = pn.annotations.over_representation(result.dataset, {"cluster 1": ACCESSIONS[:15]}, mouse)
    found = result.sets.query("contrast == 'cluster 1'").reset_index(drop=True)
    pd.testing.assert_frame_equal(found[list(expected)], expected)
    assert "cluster 1: burning of sugar" in listings.gene_sets(result.sets).index


def test_further_questions_and_clusters_have_sets_too(mouse):
    result = pn.analyze(study(groups=("0h", "2h", "8h")), annotations=mouse)
    assert "burning" in result.verdict and "trend" not in result.verdict
    leaders = result.sets[result.sets["leads"] & (result.sets["name"] == "burning")].set_index("contrast")
    assert leaders["direction"][["8h vs 0h", "trend"]].tolist() == ["up", "up"]
    assert "cluster 1" in leaders.index and "2h vs 0h" not in leaders.index


@pytest.mark.parametrize("command", ["analyze", "report"])
def test_the_commands_credit_each_source(command, folder, mouse, tmp_path):
    study().write(tmp_path / "study.h5ad")
    outcome = cli(command, tmp_path / "study.h5ad", "--annotations", folder, "-o", tmp_path / "out")
    assert outcome.exit_code == 0, outcome.output
    sheets = pd.read_excel(tmp_path / "out" / "results.xlsx", sheet_name=None)
    assert sheets["Pathways"]["name"][0] == "burning" and sheets["Pathways"]["members"][0].count("Gene") == 20
    assert list(sheets["Sources"]["sha256"]) == list(mouse.sources["sha256"])
    methods = sheets["About"].set_index("item").loc["Methods", "value"]
    assert "Gene Ontology (release 2026-01-02, with annotations of 2026-02-03; CC BY 4.0)" in methods
    assert "Reactome (release not stated; CC0)" in methods and "SIGNOR" not in methods


def test_a_job_finds_its_annotations_beside_its_file_and_is_redone_when_they_change(folder, tmp_path):
    study().write(tmp_path / "study.h5ad")
    (tmp_path / "jobs.yaml").write_text("annotations: [10090, files]\ndatasets:\n  liver: study.h5ad\n")
    ((job,), _) = load_jobs(tmp_path / "jobs.yaml")
    assert job.arguments["annotations"] == ["10090", str(folder)]
    before = _fingerprint(job.arguments)
    (folder / "own.gmt").write_text("\t".join(["Mine", "", *ACCESSIONS[:9]]))
    assert _fingerprint(job.arguments) != before


def test_in_the_report_a_click_on_a_set_lists_and_marks_its_members(page, mouse, tmp_path):
    result = pn.analyze(site_study(groups=("control", "a", "b")), annotations=mouse)
    page.goto(result.report(tmp_path / "out", progress=False).html.as_uri())
    akt = result.sets.set_index(["contrast", "name"]).loc["b vs control", "Akt1"]
    page.locator(".sets tr", has_text="Akt1").first.click()
    expect(page.locator(".protein-table [role=status]")).to_have_text("1–8 of 8")
    expect(page.locator(".protein-table tbody td:nth-child(2)")).to_have_text(list(akt["members"]))
    rings = "document.querySelector('.linked > div').vegaView?.data('members').length"
    page.wait_for_function(f"{rings} === 8")
    overview = page.locator("h2:has-text('Gene sets') >> xpath=following::div[contains(@class, 'chart')][1]")
    overview.scroll_into_view_if_needed()
    overview.locator("canvas").wait_for()
    x, y = overview.evaluate(
        """({vegaView: view}) => [0, 1].map(at => {
            const scale = view.scale("xy"[at]), padding = view.padding()[["left", "top"][at]];
            return view.origin()[at] + padding + scale(["b vs control", "burning"][at]);
        })"""
    )
    overview.locator("canvas").click(position={"x": x, "y": y})
    page.wait_for_function(f"{rings} === 20")
    page.locator(".sets", has_text="cluster 1").locator("tr", has_text="over-represented").last.click()
    last = result.sets.query("leads and contrast == 'cluster 1'").iloc[-1]
    page.wait_for_function(f"{rings} === {len(last['members'])}")
    page.get_by_label("Set", exact=True).select_option(label="any")
    page.wait_for_function(f"{rings} === 0")
    assert re.search("SIGNOR.*over-representation in cluster 1", page.inner_text(".methods"))
    assert page.problems == []


def test_the_explorer_downloads_on_request_and_saves_what_it_loaded(server, tmp_path):
    ds = study()
    panel = pn.widgets.TestPanel(ds)
    panel._view.value = "Gene sets"
    panel._options.organism.value = "muose"
    panel.wait()
    assert "Did you mean 'mouse'" in notices(panel) and server.requests == []
    panel._options.organism.value = "mouse"
    for _ in ("loading", "testing"):
        panel.wait()
    expected = pn.analyze(ds, annotations="mouse").sets
    assert list(panel._sets.sets.frame.index) == list(expected["name"])
    panel._sets.sets.selected = ["burning"]
    panel.wait()
    assert tuple(panel._sets.members.frame.index) == tuple(panel.selection) == expected["members"][0]
    panel.selection = ACCESSIONS[:2]
    panel.wait()
    assert panel._sets.sets.selected == []

    pn.widgets.Explorer(panel).save(tmp_path / "saved.proteonb")
    server.answers.clear()
    reopened = pn.widgets.Explorer()
    reopened.load(tmp_path / "saved.proteonb")
    repeated = {}
    exec(reopened.code, repeated)
    for result in (reopened.result, repeated["result"]):
        pd.testing.assert_frame_equal(result.sets, expected)


def test_the_explorer_adds_an_uploaded_table_of_kinases(mouse, tmp_path):
    mouse.write(tmp_path / "mouse.npz")
    lines = ["kinase,protein,site", *(f"Mine,{name},S30" for name in ACCESSIONS[20:26])]
    (tmp_path / "own.csv").write_text("\n".join(lines))
    panel = pn.widgets.TestPanel(site_study())
    for name in ("mouse.npz", "own.csv"):
        panel._options.read_sets(tmp_path / name)
        panel.wait()
    kinases = pn.pl.kinases(panel.result.sets).data.set_index("name")["call"]
    assert kinases.to_dict() == {"Akt1": "higher", "AMPK": "not significant", "Mine": "lower"}


def test_in_the_explorer_a_click_on_a_set_marks_its_members(page, mouse, tmp_path):
    mouse.write(tmp_path / "mouse.npz")
    made_up.study().write(tmp_path / "study.h5ad")
    cell = "import pathlib, proteonb as pn; panel = pn.widgets.TestPanel(pn.read('study.h5ad'))"
    cell += "; panel._options.read_sets(pathlib.Path('mouse.npz')); panel.wait(); panel"
    with voila(tmp_path, cell) as address:
        page.goto(address)
        page.get_by_role("button", name="Gene sets").click()
        sets = chart(page, "Leading sets")
        x, y = sets.evaluate(
            """({vegaView: view}) => {
                const row = view.data("frame")[1], [left, top] = view.origin(), padding = view.padding();
                const x = view.scale("x")(row.significance), rows = view.scale("y");
                return [left + padding.left + x, top + padding.top + rows(row.set) + rows.bandwidth() / 2];
            }"""
        )
        sets.locator("canvas").click(position={"x": x, "y": y})
        expect(page.get_by_text(re.compile("of 12$"))).to_be_visible()
        marked = {row["protein"] for row in rows(chart(page, "Volcano")) if row["selected"]}
        assert marked == set(ACCESSIONS[20:32])
