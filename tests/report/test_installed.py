"""The package as users get it: built, installed, and run outside the checkout."""

import os
import subprocess
import sys
import zipfile

from tests.support import ROOT


def test_the_wheel_writes_the_demo_report_outside_the_checkout(tmp_path):
    # The wheel is built from the source archive, so a file missing from either shows.
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        shipped = set(wheel.namelist())
    notebooks = {f"proteonb/notebooks/{path.name}" for path in (ROOT / "notebooks").glob("*.ipynb")}
    assert {"proteonb/py.typed", "proteonb_widgets/static/live_chart.js", *notebooks} <= shipped
    code = (
        "from proteonb import cli; assert '/site/' in cli.__file__; cli.main('report --demo -o out'.split())"
    )
    env = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert "These data are simulated" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
