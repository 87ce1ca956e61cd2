"""The Explorer in real JupyterLab and Voilà, started by proteonb's own commands, without a network."""

import ast
import re
import urllib.error
import urllib.request
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from tests.browsing import ink
from tests.serving import write_notebook
from tests.support import AWKWARD_NAMES
from tests.widgets.driving import (
    brush,
    cell,
    chart,
    choose,
    download,
    enter,
    open_tab,
    press,
    rows,
    served,
    wait_for_labels,
)

expect.set_options(timeout=90_000)
MARKUP = next(name for name in AWKWARD_NAMES if "window.injected" in name)
SAMPLES = [f"{group}_{number}" for group in ("IgG", "bait", "mutant") for number in (1, 2, 3, 4)]


def assert_private(address):
    """The server listens on loopback only, and serves nothing without its token."""
    port = int(re.search(r":(\d+)/", address)[1])
    sockets = []
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):  # Browsers start and end helpers all the time.
            sockets += child.net_connections()
    assert {each.laddr.ip for each in sockets if each.laddr.port == port} == {"127.0.0.1"}
    with pytest.raises(urllib.error.HTTPError, match="403"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"http://127.0.0.1:{port}/api/kernels/0-0-0-0-0"
        )


def write_pull_down(path, padding=0):
    """A table with a bait called Adnp, look-alikes of that name, and one failed run."""
    rng = np.random.default_rng(0)
    values = rng.normal(24, 2, (400, 1)) + rng.normal(0, 0.25, (400, 12)) + rng.normal(0, 0.3, 12)
    values[:40, 4:8] += rng.uniform(1.5, 5, (40, 1))
    values[:20, 8:] += rng.uniform(1.5, 5, (20, 1))
    values[:, 6] += rng.normal(0, 1.5, 400)
    table = pd.DataFrame(2**values, pd.Index([f"P{row:05}" for row in range(400)], name="protein"), SAMPLES)
    table.insert(0, "gene", ["Adnp2", "Kadnp", "Adnp", MARKUP, *(f"G{row}" for row in range(4, 400))])
    table.insert(1, "description", [f"Binds Adnp {row}" + "x" * padding for row in range(400)])
    table.to_csv(path)
    return path


def edit_the_groups(page):
    expect(page.get_by_text("Groups: IgG (4), bait (4), mutant (4).")).to_be_visible()
    cell(page, "mutant_1", 2).hover()
    page.mouse.down()
    cell(page, "mutant_4", 2).hover()
    page.mouse.up()
    page.keyboard.type(f"{MARKUP}\n")
    expect(cell(page, "mutant_3", 2)).to_have_text(MARKUP)
    for keys, group in (("Control+z", "mutant"), ("Control+Shift+Z", MARKUP), ("Control+z", "mutant")):
        page.keyboard.press(keys)
        expect(cell(page, "mutant_3", 2)).to_have_text(group)
    page.evaluate("navigator.clipboard.writeText('dN\\r\\ndN\\r\\ndN\\r\\ndN\\r\\n')")
    cell(page, "mutant_1", 2).click()
    page.keyboard.press("Control+v")
    expect(page.get_by_text("Groups: IgG (4), bait (4), dN (4).")).to_be_visible()


def follow_the_warning(page):
    page.get_by_role("button", name=re.compile(r"Plan and checks: \d warning")).click()
    warning = page.locator(".pn-drawer .pn-finding:visible", has_text="Warning: outlier")
    warning.get_by_role("button", name="Show the chart").click()
    wait_for_labels(page, chart(page, "Principal components"), "bait_3")
    press(page, "Overview")
    expect(page.locator(".pn-tiles canvas:visible")).to_have_count(6)
    page.get_by_role("button", name="Show the chart").locator("visible=true").first.click()
    expect(page.locator(".pn-tiles canvas:visible")).to_have_count(1)
    press(page, "Leave out 'bait_3'")
    expect(page.locator(".pn-finding:visible", has_text="outlier")).to_have_count(0)
    press(page, "Undo")
    expect(page.locator(".pn-finding:visible", has_text="outlier")).to_have_count(1)
    press(page, "Redo")
    expect(page.locator(".pn-finding:visible", has_text="outlier")).to_have_count(0)


def change_normalization(page):
    open_tab(page, "Methods")
    menu, after = page.locator(".pn-step-normalize select"), chart(page, "After normalization")
    menu.press("m")  # JupyterLab would turn the cell into Markdown.
    expect(menu.locator("option:checked")).to_have_text(re.compile("^M(?!ode)"))
    menu.select_option(label="Quantile")
    page.wait_for_function(
        "root => new Set(root.vegaView.data('frame').map(row => row.median.toFixed(6))).size === 1",
        arg=after.element_handle(),
    )
    expect(menu).to_be_in_viewport(ratio=1)
    expect(after.locator("canvas")).to_be_in_viewport(ratio=0.9)


def find_and_label_the_bait(page):
    open_tab(page, "Results")
    chart(page, "Volcano: bait vs IgG")
    choose(page, "Compare", "dN")
    enter(page.get_by_label("Strongest hits").first, "0")
    volcano = chart(page, "Volcano: dN vs IgG")
    enter(page.locator(".pn-results").get_by_role("searchbox"), "adnp")
    expect(page.locator(".pn-results tbody td:nth-child(2)")).to_have_text(["Adnp", "Adnp2", "Kadnp"])
    expect(page.get_by_role("link", name="UniProt")).to_have_attribute("href", re.compile("P00002/entry"))
    press(page, "Label")
    wait_for_labels(page, volcano, "Adnp")
    assert ink(page.locator(".pn-protein canvas")) > 0.01


def brush_the_increases(page):
    """Brush to the right of the volcano, and give the proteins in the rectangle."""
    volcano = chart(page, "Volcano")
    points = pd.DataFrame(rows(volcano))
    x, y = (0.8, points["x"].max() + 0.05), (points["y"].max() * 1.05, 2.5)
    brush(page, volcano, x, y)
    inside = points[points["x"].between(*x) & points["y"].between(*y[::-1])]
    expect(page.get_by_text(f"{len(inside)} selected.", exact=True)).to_be_visible()
    assert len(inside) > 10
    return set(inside["protein"])


def export_the_volcano(page, folder):
    press(page, "Export this figure")
    enter(page.get_by_label("Title", exact=True), "Figure 2")
    expect(page.locator(".pn-preview img")).to_be_visible()
    page.locator(".pn-section", has_text="Download the figure").get_by_label("Format").select_option(index=1)
    picture = download(page, "Download the figure", folder).read_text()
    assert ">Adnp<" in picture and ">Figure 2<" in picture and ">Kadnp<" not in picture


def the_whole_way(page, table, folder):
    """From the upload to a saved analysis. Give that file, and the brushed proteins."""
    page.get_by_label("Upload a table").set_input_files(table)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    edit_the_groups(page)
    follow_the_warning(page)
    change_normalization(page)
    find_and_label_the_bait(page)
    brushed = brush_the_increases(page)
    export_the_volcano(page, folder)
    return download(page, "Save the analysis", folder), brushed


def assert_the_work_is_back(page, n_selected):
    wait_for_labels(page, chart(page, "Volcano: dN vs IgG"), "Adnp")
    expect(page.get_by_text(f"{n_selected} selected.", exact=True)).to_be_visible()


def wait_for_word_of_silence(page):
    for _ in range(60):
        page.locator(".pn-brand").click()
        if page.get_by_text("Python does not answer").is_visible():
            return
        page.wait_for_timeout(500)
    pytest.fail("The page still looks alive.")


def test_voila_from_an_upload_to_a_reopened_analysis(page, tmp_path, monkeypatch):
    page.set_viewport_size({"width": 1366, "height": 768})
    with served(tmp_path, "app") as address:
        assert_private(address)
        page.goto(address)
        saved, brushed = the_whole_way(page, write_pull_down(tmp_path / "ip.csv"), tmp_path)
        downloaded = pd.read_csv(download(page, "Download the table", tmp_path), index_col=0)
        press(page, "Python")
        expect(page.locator(".pn-code", has_text="pn.analyze")).to_be_visible()
        press(page, "Copy the Python")
        code = page.evaluate("navigator.clipboard.readText()")
        assert page.evaluate("window.injected") is None and page.problems == []

        page.reload()
        press(page, "Restore it")
        assert_the_work_is_back(page, len(brushed))
        open_tab(page, "Data")
        press(page, "Start another study")
        press(page, "DIA demo")
        expect(page.get_by_text("Groups: A (4), B (4).")).to_be_visible()
        press(page, "Start another study")
        page.get_by_label("Open a saved analysis").set_input_files(saved)
        assert_the_work_is_back(page, len(brushed))
        page.set_viewport_size({"width": 1920, "height": 1080})
        page.wait_for_function("document.querySelector('.pn-volcano canvas').offsetWidth > 900")
    monkeypatch.chdir(tmp_path)
    exec(code, repeated := {})
    assert set(repeated["selection"]) == brushed and repeated["workflow"].normalize == "quantile"
    columns = ["log2fc", "p_value", "fdr", "strict_fdr"]
    pd.testing.assert_frame_equal(downloaded[columns], repeated["table"][columns], check_index_type=False)


def test_voila_started_with_a_table_counts_its_warnings_from_the_first_sight(page, tmp_path):
    with served(tmp_path, "app", write_pull_down(tmp_path / "ip.csv").name) as address:
        page.goto(address)
        first_sight = page.wait_for_function("document.querySelector('.pn-plan')?.textContent")
        assert re.search(r"\d warnings", first_sight.json_value())


def test_voila_loses_no_edit_and_says_when_its_server_has_stopped(page, tmp_path):
    groups = [name.partition("_")[0] for name in SAMPLES]
    pd.DataFrame({"sample": SAMPLES, "group": groups}).to_csv(tmp_path / "sheet.csv", index=False)
    (tmp_path / "notes.txt").write_text("No table")
    with served(tmp_path, "app", write_pull_down(tmp_path / "ip.csv").name) as address:
        page.goto(address)
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        page.get_by_label("Use IgG_1").uncheck()
        page.evaluate("navigator.clipboard.writeText('bait_2\\tx\\nIgG_2\\ty\\nbiat_1\\tx')")
        cell(page, "IgG_1", 2).click()
        page.keyboard.press("Control+v")
        expect(page.get_by_text("the table has no sample 'biat_1'")).to_be_visible()

        cell(page, "IgG_1", 2).click()
        cell(page, "IgG_4", 2).click(modifiers=["Shift"])
        page.keyboard.type("beads\n")
        expect(page.get_by_text("Groups: beads (3), bait (4), mutant (4).")).to_be_visible()
        page.get_by_label("Filter samples").fill("beads")
        cell(page, "IgG_1", 2).click()
        for number in (1, 2, 3):
            page.keyboard.type(f"g{number}\n")
            expect(cell(page, f"IgG_{number}", 2)).to_have_text(f"g{number}")

        press(page, "Start another study")
        page.get_by_label("Upload a table").set_input_files(tmp_path / "notes.txt")
        expect(page.get_by_role("alert").filter(has_text="notes.txt")).to_be_visible()
        press(page, "Back to the current study")
        page.get_by_label("Upload a sample sheet").set_input_files(tmp_path / "sheet.csv")
        expect(page.get_by_text("Groups: IgG (3), bait (4), mutant (4).")).to_be_visible()
    wait_for_word_of_silence(page)


def test_jupyterlab_takes_the_same_way_and_hands_the_selection_to_the_next_cell(page, tmp_path):
    folder = tmp_path / "work"
    folder.mkdir()
    # Larger than the 10 MB that Jupyter takes in one message.
    table = write_pull_down(tmp_path / "ip.csv", padding=30_000)
    cells = (
        "import proteonb as pn; explorer = pn.widgets.Explorer(); explorer",
        "print('chosen:', explorer.selection); pn.pl.ma(explorer.table)",
    )
    edited = write_notebook(folder / "01_quick_start.ipynb", *cells).read_bytes()

    def run_cell(number):
        page.locator(".jp-Cell .cm-content").nth(number).click()
        page.keyboard.press("Control+Enter")

    with served(tmp_path, "lab", "work") as address:
        assert_private(address)
        assert (folder / "01_quick_start.ipynb").read_bytes() == edited
        assert (folder / "03_ranking.ipynb").exists()
        page.goto(address)
        expect(page.get_by_text("Python 3 | Idle")).to_be_visible()
        run_cell(0)
        saved, brushed = the_whole_way(page, table, tmp_path)
        run_cell(0)
        page.get_by_label("Open a saved analysis").set_input_files(saved)
        assert_the_work_is_back(page, len(brushed))
        run_cell(1)
        printed = page.locator(".jp-OutputArea pre", has_text="chosen:").inner_text()
        assert set(ast.literal_eval(printed.partition(":")[2])) == brushed
        assert ink(page.locator(".jp-RenderedVegaCommon5 canvas")) > 0.02
        assert page.evaluate("window.injected") is None and page.problems == []


def test_jupyterlab_at_1100_pixels_shows_the_results(page, tmp_path):
    page.set_viewport_size({"width": 1100, "height": 900})
    source = "import proteonb as pn; pn.widgets.Explorer(pn.datasets.simulate(n_proteins=300).dataset)"
    write_notebook(tmp_path / "01_quick_start.ipynb", source)
    with served(tmp_path, "lab", ".") as address:
        page.goto(address)
        expect(page.get_by_text("Python 3 | Idle")).to_be_visible()
        page.locator(".jp-Cell .cm-content").click()
        page.keyboard.press("Control+Enter")
        open_tab(page, "Results")
        assert chart(page, "Volcano").locator("canvas").bounding_box()["height"] > 280
        table = page.locator(".pn-results").bounding_box()
        fdr = page.locator(".pn-results").get_by_role("button", name="FDR", exact=True).bounding_box()
        assert page.locator(".jp-FileBrowser").is_visible()
        assert fdr["x"] + fdr["width"] <= table["x"] + table["width"]
