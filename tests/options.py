"""The lists of the analysis's options in the report's notebook and in the manual.

`python -m tests.options` writes them from the declarations.
"""

import json
import re

import nbformat

from proteonb.analysis._request import DEFAULTS, OPTIONS
from tests.support import ROOT

NOTEBOOK, PAGE = ROOT / "notebooks" / "report.ipynb", ROOT / "docs" / "reports.md"
HEADING = "# The options of pn.analyze"
HEADER = "| Option | Flag | Meaning | Only for |\n|---|---|---|---|\n"
ROUTES = {None: "", "analysis": "`analyze`", "stated": "`report`"}


def parameters():
    spelt = {name: json.dumps(value) if isinstance(value, str) else value for name, value in DEFAULTS.items()}
    return "\n".join([HEADING, *(f"{name} = {value}" for name, value in spelt.items())])


def table():
    rows = [
        [f"`{name}`", f"`--{option.flag or name.replace('_', '-')}`", option.help, ROUTES[option.only]]
        for name, option in OPTIONS.items()
    ]
    return HEADER + "".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |\n" for row in rows
    )


if __name__ == "__main__":
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells[1].source = notebook.cells[1].source.partition(HEADING)[0] + parameters()
    nbformat.write(notebook, NOTEBOOK)
    text = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(re.sub(re.escape(HEADER) + r"(\|.*\n)*", lambda _: table(), text), encoding="utf-8")
