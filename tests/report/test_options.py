"""What reaches the notebook and what may replace a file, with a stand-in for the kernel."""

import numpy as np
import pytest

import proteonb as pn
from proteonb.report import _batch, _notebooks, _render
from tests.report.running import cli, template
from tests.support import make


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


@pytest.mark.parametrize(
    ("arguments", "contrast"),
    [
        (["--contrast", "+Dox", "-Dox"], [["+Dox", "-Dox"]]),
        (["--contrast", "B - (A + C)/2", "-q"], "B - (A + C)/2"),
        (["--contrast=pairwise"], "pairwise"),
        (["--contrast", "B", "--contrast", "C"], [["B"], ["C"]]),
    ],
)
def test_a_contrast_is_two_groups_or_one_text(tmp_path, runs, arguments, contrast):
    cli("analyze", "--demo", "-o", tmp_path, *arguments)
    assert runs[0]["contrast"] == contrast


def test_two_groups_asked_about_singly_are_not_a_pair():
    ratios = make(np.random.default_rng(0).normal(size=(40, 6)), "BBBCCC")
    assert list(pn.analyze(ratios, [["B"], ["C"]]).table["contrast"].unique()) == ["B", "C"]


def test_the_flags_of_analyze_reach_the_notebook(tmp_path, runs):
    (proteome := tmp_path / "proteome.txt").touch()
    flags = "--control A --exclude s1 --exclude s2 --keep pool --by sex --localization 0 --keep-protein ALB"
    flags += " --protein-read-option quantity=iBAQ --gene-sets Keywords"
    cli("analyze", "--demo", "-o", tmp_path / "out", "--proteins", proteome, *flags.split())
    expected = {
        "analyze": True,
        "control": "A",
        "exclude": ["s1", "s2"],
        "keep": ["pool"],
        "by": "sex",
        "proteins": str(proteome),
        "protein_read_options": {"quantity": "iBAQ"},
        "read_options": {"localization": 0, "keep": ["ALB"]},
        "gene_sets": "Keywords",
    }
    assert {name: runs[0][name] for name in expected} == expected


def test_settings_that_would_be_ignored_are_refused(tmp_path, runs):
    old = template(tmp_path / "old.ipynb")
    assert (
        "no parameter 'term'"
        in cli("report", "--demo", "-o", tmp_path, "--template", old, "--term", "x").output
    )
    assert "not a PNG" in cli("analyze", "--demo", "-o", tmp_path, "--logo", old).output
    assert (
        "no file absent.gmt" in cli("analyze", "--demo", "-o", tmp_path, "--gene-sets", "absent.gmt").output
    )
    with pytest.raises(pn.errors.ReportError, match="Only an analysis takes 'exclude'"):
        pn.report.render(None, tmp_path, demo="dia", exclude=["A1"])
    with pytest.raises(pn.errors.ReportError, match="takes no 'contrast'"):
        pn.analyze(pn.datasets.simulate(n_proteins=50).dataset).report(tmp_path, contrast=("A", "B"))
    assert runs == []
