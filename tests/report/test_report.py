"""Whole reports, through papermill and a kernel."""

import signal

import nbformat
import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from tests.browsing import assert_all_charts_drawn
from tests.report.running import cli, interrupted, save, stalling_template, template
from tests.support import AWKWARD_NAMES, awkward_dataset, study

FILES = ["dataset.h5ad", "differential.csv", "report.html", "report.ipynb", "results.xlsx"]


@pytest.fixture
def earlier(tmp_path):
    """An output folder with an earlier report, which must still be there afterwards."""
    folder = tmp_path / "out"
    folder.mkdir()
    for name in FILES:
        (folder / name).write_text("earlier")
    yield folder
    assert {path.name: path.read_text() for path in folder.iterdir()} == dict.fromkeys(FILES, "earlier")


def test_awkward_names_stay_text_and_every_chart_draws(tmp_path, page):
    ds, output = awkward_dataset(), tmp_path / "out {braces}"
    result = cli("report", *save(ds, tmp_path / "in {x}"), "-o", output, "--title", "<i>{{ 7*7 }}</i>")
    assert result.exit_code == 0, result.output
    assert sorted(path.name for path in output.iterdir()) == FILES
    expected = pn.Workflow().differential(ds)
    np.testing.assert_allclose(
        pd.read_csv(output / "differential.csv")["p_value"], expected["p_value"], rtol=1e-9
    )
    assert pn.read(output / "dataset.h5ad").groups == ds.groups

    page.goto((output / "report.html").as_uri())
    assert assert_all_charts_drawn(page) == 12
    text = page.inner_text("main")
    assert (
        text.startswith("<i>{{ 7*7 }}</i>")
        and f"{len(pn.tl.hits(expected))} of {len(expected)} proteins differ" in text
    )
    listed = set(AWKWARD_NAMES[1:]) & set(pn.tl.hits(expected).index[:15])
    assert (
        len(listed) >= 6
        and all(name.partition(";")[0] in text for name in listed)
        and "<script>window" in text
        and page.evaluate("window.injected") is None
    )
    assert "pn.read" not in text
    methods = page.inner_text(".methods")
    assert all(
        part in methods
        for part in ("shift = 1.8", "seed = 0", f"proteonb {pn.__version__}", "Smyth GK (2004)")
    )


def test_nothing_significant_in_three_groups(tmp_path, page):
    ds = pn.datasets.simulate(n_proteins=200, groups=["ctl", "x", "y"], changed=0, missing=0).dataset
    report = pn.report.render(ds, tmp_path, fdr=0.001, progress=False)
    for sentence in (
        "Each group was tested against the first, ctl",
        "No protein differs between y and ctl",
        "simulated",
    ):
        assert sentence in report.summary
    page.goto(report.html.as_uri())
    assert assert_all_charts_drawn(page) == 12


def test_without_a_sheet_the_report_shows_quality(tmp_path):
    table, *_ = save(pn.datasets.simulate(n_proteins=100).dataset, tmp_path)
    result = cli("report", table, "-o", tmp_path / "out")
    assert "Nothing was tested" in result.output and pd.read_csv(tmp_path / "out" / "differential.csv").empty


def test_ranking_with_a_plugin_uses_the_winner(tmp_path):
    plugin = tmp_path / "mine.py"
    plugin.write_text(
        "import proteonb as pn\npn.methods.register('impute', 'twelve')(lambda x: x * 0 + 12)\n"
    )
    inputs = save(pn.datasets.simulate("counts", n_proteins=150, replicates=3).dataset, tmp_path)
    try:
        result = cli(
            "report", *inputs, "-o", tmp_path / "out", "--rank", "--plugin", plugin, "--impute", "twelve"
        )
    finally:
        pn.methods.unregister("impute", "twelve")
    assert result.exit_code == 0, result.output
    ranking = pd.read_csv(tmp_path / "out" / "ranking.csv")
    used = {step.step: step.method for step in pn.read(tmp_path / "out" / "dataset.h5ad").history}
    assert used.get("normalize", "none") == ranking.loc[ranking["chosen"], "normalize"].item()
    assert (
        "twelve" in set(ranking["impute"]) and "Leaderboard" in (tmp_path / "out" / "report.html").read_text()
    )


def test_a_real_maxquant_file(shared, tmp_path):
    names = [f"{amount}amol_{number}" for amount in (2500, 25000) for number in (1, 2, 3)]
    pd.DataFrame({"sample": names, "group": ["low"] * 3 + ["high"] * 3}).to_csv(
        tmp_path / "sheet.csv", index=False
    )
    result = cli(
        "report",
        shared / "formats/maxquant/proteinGroups.txt.gz",
        "--samples",
        tmp_path / "sheet.csv",
        "-o",
        tmp_path,
    )
    assert result.exit_code == 0, result.output
    strongest = pd.read_csv(tmp_path / "differential.csv", index_col=0).nsmallest(20, "p_value")
    spikes = strongest[strongest.index.isin(study("ramus_2x")[1].index)]
    assert len(spikes) >= 18 and (spikes["log2fc"] > 1).all()
    assert "Dropped 21 samples" in (tmp_path / "report.html").read_text()


def test_a_mistake_in_the_kernel_has_no_traceback_and_spares_the_earlier_report(tmp_path, earlier):
    inputs = save(pn.datasets.simulate(n_proteins=50).dataset, tmp_path)
    result = cli("report", *inputs, "-o", earlier, "--contrast", "C", "A", "-q")
    assert result.exit_code == 1 and result.output.startswith("Error: Unknown group in the contrast: 'C'")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.txt"], "no file absent.txt"),
        ([], "either a TABLE or --demo"),
        (["--demo", "--normalize", "medain"], "Did you mean 'median'"),
        (["--demo", "--fdr", "5"], "fdr must be at most 1"),
        (["--demo", "--workflow", "LOG"], "five parts"),
    ],
)
def test_mistakes_are_caught_before_a_kernel_starts(earlier, arguments, message):
    result = cli("report", *arguments, "-o", earlier)
    assert result.exit_code != 0 and message in result.output


def test_a_write_that_fails_midway_spares_the_earlier_report(tmp_path, earlier, monkeypatch):
    own = template(tmp_path / "own.ipynb", "open('differential.csv', 'w').write('new')")

    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(nbformat, "write", fill_the_disk)
    with pytest.raises(pn.errors.WriteError, match="No space left"):
        pn.report.render(None, earlier, demo="dia", template=own, progress=False)


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_the_kernel_and_spares_the_earlier_report(tmp_path, earlier, interrupt):
    interrupted(
        ["report", "--demo", "-o", earlier, "--template", stalling_template(tmp_path)], tmp_path, interrupt
    )


def test_help_lists_the_registrys_methods():
    assert "cyclic_loess" in cli("report", "--help").output and "k=10" in cli("methods", "impute").output
