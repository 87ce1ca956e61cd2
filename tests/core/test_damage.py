"""Damaged files, limits on memory, and runs that were cut short."""

import subprocess
import sys

import pytest

import proteonb as pn
from proteonb.assess import _checkpoint
from proteonb.report import _batch
from proteonb.report._publishing import staging
from tests.report.running import template
from tests.support import ROOT


@pytest.mark.parametrize(("old", "new"), [("0.", "1."), ('"checksum"', '"checksun"'), (": 3,", ": 2,")])
def test_a_changed_line_of_a_checkpoint_is_passed_over(tmp_path, old, new):
    (file,) = (ROOT / "tests/archive/checkpoints_v3").iterdir()
    (tmp_path / "changed").write_text(file.read_text().replace(old, new, 1))
    assert [len(list(_checkpoint.read(path))) for path in (file, tmp_path / "changed")] == [12, 11]


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces this limit.")
def test_a_limit_on_virtual_memory_ends_no_process(tmp_path):
    code = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (12 << 30, 12 << 30))
import proteonb as pn
result = pn.analyze(pn.datasets.simulate(n_proteins=80).dataset)
chart = pn.pl.volcano(result.table)
assert "The plan" in result._repr_html_() and len(chart._repr_mimebundle_()) >= 2
for save in (chart.save, lambda path: pn.pl.save(chart, path)):
    try:
        save("volcano.png")
    except pn.errors.WriteError as error:
        assert "ulimit -v" in str(error)
chart.save("volcano.html")
"""
    ended = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert (tmp_path / "volcano.html").exists()


def test_only_the_folders_of_dead_runs_are_cleared(tmp_path):
    die = "import os, pathlib, sys; from proteonb.report._publishing import staging\n"
    die += "with staging(pathlib.Path(sys.argv[1])): os._exit(1)"
    subprocess.run([sys.executable, "-c", die, tmp_path])
    (dead,) = tmp_path.iterdir()
    (elsewhere := tmp_path / ".rendering-00000000-1-abc").mkdir()
    with staging(tmp_path) as running, staging(tmp_path):
        assert running.exists() and elsewhere.exists() and not dead.exists()


def test_an_interrupted_batch_still_links_earlier_reports(tmp_path, monkeypatch):
    template(tmp_path / "own.ipynb")
    (tmp_path / "jobs.yaml").write_text("template: own.ipynb\ndatasets: {2024-13-01: {}}")
    finished = pn.report.batch(tmp_path / "jobs.yaml")
    assert finished[["dataset", "status"]].to_numpy().tolist() == [["2024-13-01", "done"]]

    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(_batch, "_run_all", interrupted)
    with pytest.raises(KeyboardInterrupt):
        pn.report.batch(tmp_path / "jobs.yaml")
    assert f'{finished.index[0]}/report.html">earlier report' in (tmp_path / "reports/index.html").read_text()
