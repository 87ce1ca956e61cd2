"""The tutorial and the how-to pages run as written, and what they say of the results is true."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import proteonb as pn
from proteonb.cli import main
from proteonb.design._checks import _ALL_WELL
from tests.analysis.studies import Study
from tests.docs.pages import blocks, copy_example_study, run
from tests.support import ROOT


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_study(study, rename=None):
    """Write a study as MaxQuant would, with its sheet."""
    ds = study.dataset()
    names = [f"s{number + 1:02}" for number in range(ds.shape[1])]
    values = ds.to_df().fillna(0).set_axis([f"LFQ intensity {name}" for name in names], axis=1)
    genes = ["ADNP", *(f"G{number}" for number in range(1, len(values)))]
    ids = {"Protein IDs": values.index, "Majority protein IDs": values.index, "Gene names": genes}
    pd.DataFrame(ids, values.index).join(values).to_csv("proteinGroups.txt", sep="\t", index=False)
    study.sheet.replace(rename or {}).assign(sample=names).to_csv("samples.csv", index=False)
    return values


def test_the_first_analysis(shared, tmp_path, monkeypatch):
    copy_example_study("dia", tmp_path)
    monkeypatch.setenv("PROTEONB_STUDIES", str(tmp_path))
    made = run("first-analysis.md")
    first = pn.analyze(made["study"].dataset, ("B", "A"))
    found = [(check.status, check.name) for check in first.checks if check.status != "ok"]
    assert found == [("note", "outlier"), ("note", "unexplained variation"), ("note", "normalization")]
    medians = made["strict"].groupby(made["species"])["log2fc"].median()
    np.testing.assert_allclose(medians[["ECOLI", "YEAST"]], [2, -1], atol=0.2)
    assert (made["species"] == "HUMAN").mean() < 0.05
    assert (tmp_path / "report" / "results.xlsx").exists()


def test_a_pull_down():
    study = Study(0, (3, 3), 800).pulled_down()
    write_study(study, {"control": "IgG", "treated": "bait"})
    made = run("how-to/pull-down.md")
    assert made["result"].workflow.normalize == "pull_down"
    assert len(made["partners"]) > 50 and np.mean(study.true_change(made["partners"]) > 0) > 0.95


def test_tmt():
    study = Study(0, (6, 6), 500).with_pools(3, "pool").in_plexes(header="plex")
    write_study(study)
    made = run("how-to/tmt.md")
    assert made["result"].design == "~ group + C(plex)" and made["corrected"].shape[1] == 12


def test_repeated_samples():
    write_study(Study(0, (4, 4), 500).paired("patient").injected(2, "specimen"))
    assert run("how-to/repeated.md")["result"].design == "~ group + C(patient) + (1|specimen)"


def test_a_time_course():
    study = Study(0, (4, 4), 400, changed=0).injected(3, "subject")
    study.sheet["hour"] = hour = np.tile([0, 2, 8], 8)
    study.abundance += 4
    study.technical[:20] += 0.25 * hour * study.is_treated
    write_study(study)
    made = run("how-to/time-course.md")
    assert made["result"].design == "~ group * C(hour) + (1|subject)"
    assert (made["course"]["fdr"].iloc[:20] < 0.05).all() and (
        made["smooth"].table["fdr"].iloc[:20] < 0.05
    ).all()
    assert made["slope"]["log2fc"].iloc[:20].median() == pytest.approx(0.25, abs=0.02)
    assert_lists_the_questions("time-course", made["result"])


def test_two_factors():
    study = Study(0, (8, 8), 400, changed=0)
    study.sheet["genotype"] = np.resize(["WT", "KO"], 16)
    study.abundance += 4
    study.technical[:20] += 2 * study.is_treated * (study.sheet["genotype"] == "KO").to_numpy()
    write_study(study, {"control": "ctrl", "treated": "stim"})
    pd.read_csv("samples.csv").rename(columns={"group": "treatment"}).to_csv("samples.csv", index=False)
    made = run("how-to/two-factors.md")
    assert made["differently"]["log2fc"].iloc[:20].median() == pytest.approx(2, abs=0.2)
    assert_lists_the_questions("two-factors", made["result"])


def assert_lists_the_questions(name, result):
    rows = re.findall(
        r"^\| `(.*)` \| (.*\?) \|$", (ROOT / f"docs/how-to/{name}.md").read_text("utf-8"), re.MULTILINE
    )
    assert len(rows) > 4 and rows == [(label, result.questions["question"][label]) for label, _ in rows]


def test_phosphosites():
    values = write_study(Study(0, (4, 4), 400))
    sites = values.rename(columns=lambda name: name.replace("LFQ intensity", "Intensity"))
    sites = sites * 2 ** np.random.default_rng(1).normal(0, 0.2, sites.shape)
    about = {"Proteins": sites.index, "Protein": sites.index, "Position": 7, "Amino acid": "S"}
    about |= {"Positions within proteins": 7, "Localization prob": 0.99, "Sequence window": "AAASAAA"}
    pd.DataFrame(about, sites.index).join(sites).to_csv("Phospho (STY)Sites.txt", sep="\t", index=False)
    table = run("how-to/phosphosites.md")["result"].table
    assert (table["site_log2fc"].abs() > 1).sum() > 20 and (table["fdr"][table["adjusted"]] < 0.05).sum() <= 2


def test_a_facilitys_batch(tmp_path):
    write_study(Study(0, (4, 4), 200))
    (tmp_path / "jobs.yaml").write_text(blocks("how-to/facility.md", "yaml")[0])
    outcome = CliRunner().invoke(main, shlex.split(blocks("how-to/facility.md", "sh")[0])[1:])
    assert outcome.exit_code == 0, outcome.output
    assert (tmp_path / "reports" / "index.html").exists()
    assert len(list(tmp_path.glob("reports/**/results.xlsx"))) == 2


def test_every_check_is_explained():
    page = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    source = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "proteonb").rglob("*.py"))
    names = {*_ALL_WELL, *re.findall(r'\b(?:Check|Doubt)\(\s*"([a-z -]+)"', source)} - {"size", "processing"}
    assert [name for name in names if f"## {name.capitalize()}\n" not in page] == []
