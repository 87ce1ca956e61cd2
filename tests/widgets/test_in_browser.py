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

import proteonb as pn
from tests.browsing import ink
from tests.serving import write_notebook
from tests.support import AWKWARD_NAMES, awkward_dataset
from tests.widgets.driving import brush, chart, open_tab, press, rows, served

expect.set_options(timeout=90_000)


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


def change_normalization(page):
    open_tab(page, "Process")
    page.locator(".pn-step-impute select").select_option("none")
    before = [row["median"] for row in rows(chart(page, "After: Normalized (mode)"))]
    page.locator(".pn-step-normalize select").select_option("quantile")
    after = [row["median"] for row in rows(chart(page, "After: Normalized (quantile)"))]
    assert len(before) == len(after) > 0 and not np.allclose(before, after, rtol=0, atol=0.005)


def brush_the_increases(page):
    """Brush to the right of the volcano, and give the proteins in the rectangle."""
    open_tab(page, "Test")
    volcano = chart(page, "Volcano")
    points = pd.DataFrame(rows(volcano))
    x, y = (
        (points["x"].max() * 0.3, points["x"].max() + 0.05),
        (points["y"].max() * 0.9, points["y"].max() * 0.3),
    )
    brush(page, volcano, x, y)
    inside = points[points["x"].between(*x) & points["y"].between(*y[::-1])]
    expect(page.get_by_text(f"{len(inside)} selected.", exact=True)).to_be_visible()
    assert len(inside) > 1 and ink(chart(page, "Values per sample").locator("canvas")) > 0.01
    return set(inside["protein"])


def download(page, label, folder):
    with page.expect_download() as started:
        press(page, label)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_voila_from_an_uploaded_file_to_the_same_numbers(page, shared, tmp_path, monkeypatch):
    names = [f"{amount}amol_{number}" for amount in (2500, 25000) for number in (1, 2, 3)]
    pd.DataFrame({"sample": names, "group": ["low"] * 3 + ["high"] * 3}).to_csv(
        tmp_path / "sheet.csv", index=False
    )
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    with served(tmp_path, "app") as address:
        assert_private(address)
        page.goto(address)
        page.get_by_label("Upload a table").set_input_files(shared / "formats/maxquant/proteinGroups.txt.gz")
        expect(page.get_by_text("Detected: MaxQuant")).to_be_visible()
        page.get_by_label("Upload a sample sheet").set_input_files(tmp_path / "sheet.csv")
        expect(page.get_by_text("Groups: low (3), high (3)")).to_be_visible()
        change_normalization(page)
        brushed = brush_the_increases(page)
        open_tab(page, "Export")
        downloaded = pd.read_csv(download(page, "Download the table", tmp_path), index_col=0)
        assert "quantile normalization" in download(page, "Download the report", tmp_path).read_text()
        press(page, "Copy the Python")
        code = page.evaluate("navigator.clipboard.readText()")
        assert page.problems == []
    monkeypatch.chdir(tmp_path)
    exec(code, repeated := {})
    assert set(repeated["selection"]) == brushed and repeated["workflow"].normalize == "quantile"
    columns = ["log2fc", "p_value", "fdr"]
    pd.testing.assert_frame_equal(downloaded[columns], repeated["table"][columns], check_index_type=False)


def test_jupyterlab_hands_the_selection_to_the_next_cell(page, tmp_path):
    folder, ds = tmp_path / "work", awkward_dataset()
    folder.mkdir()
    # Larger than the 10 MB that Jupyter takes in one message.
    padding = pd.DataFrame({"description": "x" * 40_000}, ds.features.index)
    pn.Dataset.from_frame(ds.to_df(), ds.samples, features=padding + padding.index.to_numpy()[:, None]).write(
        tmp_path / "large.h5ad"
    )
    cells = (
        "import proteonb as pn; explorer = pn.widgets.Explorer(); explorer",
        "print('chosen:', explorer.selection); pn.pl.ma(explorer.table)",
    )
    edited = write_notebook(folder / "01_quick_start.ipynb", *cells).read_bytes()
    with served(tmp_path, "lab", "work") as address:
        assert_private(address)
        assert (folder / "01_quick_start.ipynb").read_bytes() == edited and (
            folder / "03_ranking.ipynb"
        ).exists()
        page.goto(address)
        expect(page.get_by_text("Python 3 | Idle")).to_be_visible()
        page.locator(".jp-Cell .cm-content").first.click()
        page.keyboard.press("Control+Enter")
        page.get_by_label("Upload a table").set_input_files(tmp_path / "large.h5ad")
        expect(page.get_by_role("cell", name=AWKWARD_NAMES[0], exact=True).first).to_be_visible()
        change_normalization(page)
        brushed = brush_the_increases(page)
        page.locator(".jp-Cell .cm-content").nth(1).click()
        page.keyboard.press("Control+Enter")
        assert (
            set(
                ast.literal_eval(
                    page.locator(".jp-OutputArea pre", has_text="chosen:").inner_text().partition(":")[2]
                )
            )
            == brushed
        )
        assert ink(page.locator(".jp-RenderedVegaCommon5 canvas")) > 0.02
        assert page.evaluate("window.injected") is None and page.problems == []
