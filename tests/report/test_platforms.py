"""What differs on Windows and in a closed terminal, and the declared dependencies."""

import ast
import ntpath
import os
import signal
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path
from types import SimpleNamespace

import click
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import proteonb as pn
from proteonb.cli import main
from proteonb.report._publishing import publish, staging
from tests.report.running import cli, interrupted, stalling_template
from tests.support import ROOT

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or permissions")


def test_characters_that_the_output_cannot_encode_are_escaped():
    command = [sys.executable, "-m", "proteonb", "methods", "transform"]
    run = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert run.returncode == 0 and rb"\u03bb" in run.stdout


def test_on_windows_tables_are_expanded_and_formulas_are_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.tsv", "a.tsv", "[a].tsv"):
        Path(name).touch()
    windows = SimpleNamespace(**{**vars(os), "name": "nt", "path": ntpath})
    monkeypatch.setattr(click.core, "os", windows)
    monkeypatch.setattr(click.utils, "os", windows)
    monkeypatch.setenv("USERPROFILE", r"C:\Users\ada")
    monkeypatch.setenv("USERNAME", "ada")
    calls = []
    monkeypatch.setattr(pn.report, "render", lambda table, _, **given: calls.append((table, given["design"])))
    arguments = ["report", "?.tsv", "[a].tsv", "-q", "-o", "out", "--design", "~ group + batch"]
    monkeypatch.setattr(sys, "argv", ["proteonb", *arguments])
    main(standalone_mode=False)
    assert calls == [([Path("a.tsv"), Path("b.tsv"), Path("[a].tsv")], "~ group + batch")]


@pytest.mark.parametrize("failure", [PermissionError(13, "The file is in use"), KeyboardInterrupt()])
@pytest.mark.parametrize("has_links", [True, False])
def test_files_are_replaced_together_or_not_at_all(tmp_path, monkeypatch, failure, has_links):
    earlier = {"a.csv": "old", "report.html": "old"}
    for name, text in earlier.items():
        (tmp_path / name).write_text(text)
    replace = os.replace

    def replace_unless_locked(source, target):
        if Path(target).name == "report.html":
            raise failure
        replace(source, target)

    def no_link(*_):
        raise OSError

    monkeypatch.setattr(os, "replace", replace_unless_locked)
    monkeypatch.setattr(os, "link", os.link if has_links else no_link)
    expected = pn.errors.WriteError if isinstance(failure, OSError) else KeyboardInterrupt
    with pytest.raises(expected), staging(tmp_path) as stage:
        for name in (*earlier, "new.csv"):
            (stage / name).write_text("new")
        publish(stage, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == earlier


def test_a_ranking_that_cannot_be_written_leaves_the_earlier_one(tmp_path):
    pn.datasets.simulate(n_proteins=150).dataset.write(tmp_path / "study.h5ad")
    (tmp_path / "space.yaml").write_text("normalize: [median]")
    (tmp_path / "ranking.csv").write_text("old")
    (tmp_path / "workflow.yaml").mkdir()
    options = ("--space", tmp_path / "space.yaml", "--by", "anpela", "--workers", 1)
    result = cli("rank", tmp_path / "study.h5ad", "-o", tmp_path, *options)
    assert "workflow.yaml is a folder" in result.output and (tmp_path / "ranking.csv").read_text() == "old"


@posix_only
def test_files_are_staged_with_the_permissions_of_any_new_folder(tmp_path):
    (tmp_path / "usual").mkdir()
    with staging(tmp_path) as stage:
        assert stage.stat().st_mode == (tmp_path / "usual").stat().st_mode


@posix_only
def test_closing_the_terminal_stops_the_kernel(tmp_path):
    arguments = ["report", "--demo", "-o", tmp_path / "out", "--template", stalling_template(tmp_path)]
    interrupted(arguments, tmp_path, signal.SIGHUP)
    assert not (tmp_path / "out").exists()


def test_every_imported_library_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [
        line for name, lines in project["optional-dependencies"].items() if name != "test" for line in lines
    ]
    declared = {canonicalize_name(Requirement(line).name) for line in project["dependencies"] + extras}
    declared |= {"ipython", "distributed"}  # They come with ipykernel and dask[distributed].
    declared |= {"requests"}  # It comes with pooch, and is imported only for its types.
    imported = set()
    for path in [*(ROOT / "proteonb").rglob("*.py"), *(ROOT / "widgets").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    providers = packages_distributions()
    outside = imported - set(sys.stdlib_module_names) - {"proteonb", "proteonb_widgets"}
    undeclared = [
        name for name in outside if declared.isdisjoint(map(canonicalize_name, providers.get(name, [name])))
    ]
    assert undeclared == []
