"""What reaches the notebook and what may replace a file, with a stand-in for the kernel."""

import pytest

import proteonb as pn
from proteonb.report import _batch, _notebooks, _render
from tests.report.running import cli, template


@pytest.fixture
def runs(monkeypatch):
    seen = []
    monkeypatch.setattr(
        _notebooks, "execute", lambda notebook, parameters, *_, **__: seen.append(parameters) or notebook
    )
    monkeypatch.setattr(_render, "notebook_page", lambda *_: "")
    return seen


def test_a_name_or_a_short_file_leaves_the_other_settings_to_the_data(tmp_path, runs):
    (tmp_path / "short.yaml").write_text("normalize: median")
    (tmp_path / "jobs.yaml").write_text("workflows: [short.yaml]\ndatasets: {a: {demo: counts}}")
    cli("report", "--demo", "-o", tmp_path / "out", "--workflow", "LOG-NON-NON-MED-NON")
    cli("report", "--demo", "-o", tmp_path / "out", "--workflow", tmp_path / "short.yaml")
    cli("batch", tmp_path / "jobs.yaml")
    assert "rollup" not in runs[0]["workflow"]
    assert runs[1]["workflow"] == runs[2]["workflow"] == {"normalize": "median"}
    (listed,) = pn.assess.workflows(["LOG-NON-NON-MED-NON"], default=pn.Workflow(rollup="maxlfq"))
    assert (listed.rollup, listed.normalize) == ("maxlfq", "median")


def test_a_report_never_replaces_its_own_template(tmp_path, runs):
    before = template(tmp_path / "report.ipynb").read_bytes()
    result = cli("report", "--demo", "-o", tmp_path, "--template", tmp_path / "report.ipynb")
    assert "would replace its own input" in result.output
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("command", ["report", "rank"])
def test_an_unknown_option_for_reading_is_named(tmp_path, command):
    result = cli(command, "table.csv", "-o", tmp_path, "--read-option", "decimel=,")
    assert result.exit_code == 1 and "Did you mean 'decimal'" in result.output


def test_a_job_runs_again_after_an_upgrade_or_a_lost_record(tmp_path, runs, monkeypatch):
    def run(fdr):
        (tmp_path / "jobs.yaml").write_text(f"fdr: {fdr}\ndatasets: {{a: {{demo: dia}}}}")
        return pn.report.batch(tmp_path / "jobs.yaml")["status"].item()

    def no_record(path, text):
        if path.name != "index.html":
            raise OSError("full")

    assert [run(0.05), run(0.05)] == ["done", "up to date"]
    monkeypatch.setattr(_batch, "__version__", "99")
    assert run(0.05) == "done"
    with monkeypatch.context() as patch:
        patch.setattr(_batch, "write_text", no_record)
        assert run(0.01) == "failed"
    assert run(0.05) == "done"
