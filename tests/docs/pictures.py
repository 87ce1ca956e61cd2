"""Redraw the pictures of docs/first-analysis.md. It needs the real files and Chromium."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

import proteonb as pn
from tests.browsing import launch, offline_page
from tests.docs.pages import copy_example_study, run
from tests.support import ROOT

PICTURES = ROOT / "docs" / "pictures"


def main():
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        copy_example_study("dia", folder)
        os.environ["PROTEONB_STUDIES"] = folder
        first = pn.analyze(run("first-analysis.md")["study"].dataset, ("B", "A"))
        pn.pl.save(pn.pl.volcano(first.table), PICTURES / "first-volcano.png", width=480, height=340, ppi=110)
        pn.pl.save(pn.pl.pca(first.dataset), PICTURES / "first-pca.png", width=480, height=300, ppi=110)
        with launch(shutil.which("chromium")) as browser, offline_page(browser) as page:
            page.set_viewport_size({"width": 1200, "height": 760})
            page.goto(Path("report/report.html").resolve().as_uri())
            page.wait_for_timeout(2000)
            page.screenshot(path=PICTURES / "first-report.png")


if __name__ == "__main__":
    main()
