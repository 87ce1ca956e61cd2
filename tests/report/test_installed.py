"""The package as users get it: built, installed, and run outside the checkout."""

import os
import re
import subprocess
import sys
import venv
import zipfile

import pytest

from tests.support import ROOT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The wheel's files. It is built from the source archive, so a file missing from either shows."""
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "build", "--no-isolation", "-o", folder, ROOT]
    subprocess.run(command, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def run_installed(site, folder, *arguments):
    """Run the command from the wheel, and give the report's page."""
    code = "from proteonb import cli; assert '/site/' in cli.__file__; cli.main()"
    command = [sys.executable, "-c", code, *arguments, "-o", "out"]
    env = {**os.environ, "PYTHONPATH": str(site)}
    result = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return (folder / "out" / "report.html").read_text(encoding="utf-8")


def test_the_wheel_writes_the_demo_report_outside_the_checkout(site, tmp_path):
    notebooks = [f"proteonb/notebooks/{path.name}" for path in (ROOT / "notebooks").glob("*.ipynb")]
    for name in ("proteonb/py.typed", "proteonb_widgets/static/live_chart.js", *notebooks):
        assert (site / name).exists()
    assert "These data are simulated" in run_installed(site, tmp_path, "analyze", "--demo")


@pytest.mark.install
def test_the_wheel_analyses_and_reports_a_real_file(site, shared, tmp_path):
    table = shared / "formats/maxquant/1356_proteinGroups.txt"
    assert "Strict tier" in run_installed(site, tmp_path, "analyze", table)
    page = run_installed(site, tmp_path, "report", table, "--samples", "out/proposed_samples.csv")
    assert re.search(r"\d+ of \d+ proteins differ between Adnp", page)


@pytest.mark.install
def test_an_install_from_git_does_the_main_job(tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    python = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
    subprocess.run([python, "-m", "pip", "install", "-q", f"git+{ROOT.as_uri()}"], check=True)
    subprocess.run(
        [python, "-I", "-m", "proteonb", "analyze", "--demo", "-o", "out"], cwd=tmp_path, check=True
    )
    assert "Strict tier" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
