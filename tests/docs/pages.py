"""Running the code of a page of the manual."""

import json
import re
import shutil

from proteonb.datasets import _studies
from tests.support import ROOT, SHARED_DATA


def blocks(page, language="python"):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def run(page):
    """Run a page's Python from top to bottom, and give the names that it made."""
    names = {}
    for code in blocks(page):
        exec(code, names)
    return names


def copy_example_study(name, folder):
    """Put an example study's file in a folder, which then stands in for the download."""
    wanted = _studies._EXAMPLES[name].file.sha256
    for source in (SHARED_DATA / "formats", SHARED_DATA / "more-formats"):
        manifest = json.loads((source / "manifest.json").read_text(encoding="utf-8"))
        for entry in manifest["files"] if isinstance(manifest, dict) else manifest:
            if entry["sha256"] == wanted:
                shutil.copy(source / entry["path"], folder)
