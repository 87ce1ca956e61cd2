import ast
import graphlib
import re
import subprocess
import sys

import pytest

import proteonb as pn
from tests.support import ROOT

FLOORS = [
    {"dataset", "errors", "numerics", "_core"},
    {"io", "annotations", "design", "pp", "tl", "datasets", "methods", "ion_bias", "isobaric", "wspp", "xic"},
    {"workflow"},
    {"assess"},
    {"analysis"},
    {"pl"},
    {"cli", "report", "widgets", "__main__", "__init__"},
]
FLOOR_OF = {name: number for number, names in enumerate(FLOORS) for name in names}
# What the package itself offers, by the part that defines it.
TOP_LEVEL = {"Dataset": "dataset", "Step": "dataset", "Workflow": "workflow", "read": "io", "write": "io"}
TOP_LEVEL |= {"ProteonbError": "errors", "ProteonbWarning": "errors", "analyze": "analysis"}
# A result draws itself and writes its report, so these imports point upward. They happen on call.
UPWARD_ON_CALL = {"analysis._display", "analysis._result"}
NAMED_TUPLE_API = {"_asdict", "_fields", "_replace"}


def module_name(path):
    """The dotted name without "proteonb."; the widgets' package counts as "widgets"."""
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("widgets", *parts[2:]) if parts[0] == "widgets" else parts[1:])


SOURCES = {
    module_name(path): ast.parse(path.read_text(encoding="utf-8"))
    for folder in ("widgets", "proteonb")
    for path in sorted((ROOT / folder).rglob("*.py"))
}


def imports(tree):
    """Every name of proteonb that a module imports, also in functions and for types only."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "Imports are absolute."
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for top, *rest in (name.split(".") for name in names):
            if top == "proteonb_widgets":
                yield ["widgets", *rest], node
            elif top == "proteonb" and rest != ["__version__"]:
                yield ([TOP_LEVEL.get(rest[0], rest[0]), *rest[1:]] if rest else ["__init__"]), node


def defining_module(parts):
    for size in range(len(parts), 0, -1):
        for name in (".".join(parts[:size]), ".".join([*parts[:size], "__init__"])):
            if name in SOURCES:
                return name
    raise AssertionError(f"No module has {parts}")


def points_upward(module, parts):
    return FLOOR_OF[parts[0]] > FLOOR_OF[module.split(".")[0]]


EDGES = [
    (module, parts)
    for module, tree in SOURCES.items()
    for parts, node in imports(tree)
    if not (module in UPWARD_ON_CALL and node not in tree.body and points_upward(module, parts))
]


def circle_in(edges):
    graph = {}
    for source, target in edges:
        if source != target:
            graph.setdefault(source, set()).add(target)
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_no_floor_imports_from_above():
    assert [(module, parts) for module, parts in EDGES if points_upward(module, parts)] == []


def test_numerics_know_no_dataset():
    assert {parts[0] for module, parts in EDGES if module.startswith("numerics.")} <= {"numerics", "errors"}


def test_no_module_imports_the_private_names_of_another():
    reaching = [
        (module, ".".join(parts))
        for module, parts in EDGES
        if parts[-1].startswith("_") and defining_module(parts).removesuffix(".__init__") != ".".join(parts)
        if parts != ["__init__"]
    ]
    assert reaching == []


def package_of(module):
    """The folder that a module lies in. One at the top stands alone, except that Dataset is of the core."""
    return module.rpartition(".")[0] or {"dataset": "_core"}.get(module, module)


def classes(sources):
    for module, tree in sources.items():
        yield from ((module, node) for node in ast.walk(tree) if isinstance(node, ast.ClassDef))


def attributes_of(definition):
    """A class's methods and fields, and what it assigns to self."""
    for node in definition.body:
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            yield from map(ast.unparse, node.targets if isinstance(node, ast.Assign) else [node.target])
    for node in ast.walk(definition):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and is_on_self(node):
            yield node.attr


def is_on_self(attribute):
    return ast.unparse(attribute.value) in ("self", "cls", "super()")


def private_uses_from_outside(sources):
    """Find `x._name` in a package none of whose classes has `_name`, while one of ours elsewhere does.

    Without types, a use passes if a class of its own package has that name too. Dataset's never pass.
    """
    owners = {}
    for module, definition in classes(sources):
        for name in attributes_of(definition):
            owners.setdefault(name, set()).add(package_of(module))
    owners |= {name: {"_core"} for name in dir(pn.datasets.simulate(n_proteins=20).dataset)}
    return [
        f"{module}: {ast.unparse(node)}"
        for module, tree in sources.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and re.fullmatch("_[a-zA-Z].*[^_]", node.attr)
        if node.attr in owners and node.attr not in NAMED_TUPLE_API and not is_on_self(node)
        if not any(f"{package_of(module)}.".startswith(f"{owner}.") for owner in owners[node.attr])
    ]


def test_private_attributes_stay_in_the_package_of_their_class():
    assert private_uses_from_outside(SOURCES) == []


def test_a_private_attribute_used_from_outside_is_noticed():
    sources = {
        "a.fit": "class Fit:\n _field: int\n def _method(self): self._kept = 1",
        "a.other": "fit._field, fit._method(), fit._kept",
        "b.chart": "fit._field, fit._method(), fit._kept, os._exit",
        "b.subclass": "class Own(Fit):\n def draw(self): self._state = self._kept, ds._state",
    }
    found = private_uses_from_outside({module: ast.parse(code) for module, code in sources.items()})
    assert sorted(found) == [
        "b.chart: fit._field",
        "b.chart: fit._kept",
        "b.chart: fit._method",
        "b.subclass: ds._state",
    ]


def test_no_two_classes_share_a_name():
    modules = {}
    for module, definition in classes(SOURCES):
        modules.setdefault(definition.name, []).append(module)
    modules["Study"].remove("datasets._studies")  # Released under that name.
    assert {name: found for name, found in modules.items() if len(found) > 1} == {}


def test_a_circle_is_noticed():
    assert set(circle_in([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")])) == {"a", "b", "c"}


def test_no_modules_import_each_other():
    assert circle_in((module, defining_module(parts)) for module, parts in EDGES) is None


@pytest.mark.parametrize("depth", [1, 2])
def test_no_folders_import_each_other(depth):
    def place(module):
        return ".".join(module.split(".")[:depth])

    assert circle_in((place(module), place(defining_module(parts))) for module, parts in EDGES) is None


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
        "CONTRIBUTING.md",
        "CITATION.cff",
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
