import ast
import subprocess
import sys

import pytest

from tests.support import ROOT

FLOORS = [
    {"dataset", "errors", "numerics", "_core"},
    {"io", "pp", "tl", "datasets", "methods", "ion_bias", "isobaric", "wspp", "xic"},
    {"workflow"},
    {"assess"},
    {"pl"},
    {"cli", "report", "widgets", "__main__", "__init__"},
]
FLOOR_OF = {name: number for number, names in enumerate(FLOORS) for name in names}
FLOOR_OF |= {"Dataset": 0, "ProteonbError": 0, "ProteonbWarning": 0, "read": 1, "write": 1, "Workflow": 2}
FLOOR_OF["__version__"] = 0
PACKAGE = ROOT / "proteonb"


def imported_parts(path):
    """The parts of proteonb that a module imports anywhere. The whole package counts as the top floor."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for top, *rest in (name.split(".") for name in names):
            if top in ("proteonb", "proteonb_widgets"):
                yield (rest or ["__init__"])[0] if top == "proteonb" else "widgets"


def test_no_floor_imports_from_above():
    upward = [
        f"{path.relative_to(ROOT)} imports {part}"
        for path in PACKAGE.rglob("*.py")
        for part in imported_parts(path)
        if FLOOR_OF[part] > FLOOR_OF[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
    ]
    assert upward == []


def test_numerics_know_no_dataset():
    used = {part for path in (PACKAGE / "numerics").rglob("*.py") for part in imported_parts(path)}
    assert used <= {"numerics", "errors", "_core"}


def test_the_top_level_is_the_fixed_one():
    tracked = subprocess.run(["git", "ls-files"], cwd=ROOT, capture_output=True, text=True).stdout.split()
    if not tracked:
        pytest.skip("needs a git checkout")
    found = {name.split("/")[0] for name in tracked if not name.startswith(".")}
    assert found == {
        "pyproject.toml",
        "proteonb",
        "notebooks",
        "widgets",
        "tests",
        "binder",
        "README.md",
        "LICENSE",
        "docs",
    }


@pytest.mark.parametrize(
    ("statement", "heavy"),
    [
        ("import proteonb, proteonb.cli", ["numpy", "pandas", "anndata", "altair", "ipywidgets"]),
        (
            "import proteonb as pn; pn.Workflow().differential(pn.datasets.simulate().dataset)",
            ["numba", "altair"],
        ),
    ],
)
def test_heavy_libraries_load_only_on_use(statement, heavy):
    code = f"{statement}; import sys; print([name for name in {heavy} if name in sys.modules])"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "[]\n"
    )
