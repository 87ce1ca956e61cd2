"""The published systems as reports, and what a template does with options that it does not take."""

import nbformat
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import ReportError
from proteonb.report import _notebooks
from proteonb.report._templates import PUBLISHED, Template
from tests.report.running import template

JOBS = """
format_version: 2
facility: Proteomics Core
datasets:
  ups:
    template: ranking
    table: data/studies/ramus_2x/intensities.csv
    samples: data/studies/ramus_2x/samples.csv
    by: truth
    parameters: {truth: data/studies/ramus_2x/truth.csv, space: {normalize: [quantile]}}
  mixture:
    template: ion_bias
    table: data/ions/Fragpipe_combined_ion.tsv
  albumin:
    template: chromatograms
    parameters:
      runs: [data/ms1/BSA1.mzML.gz, data/ms1/BSA2.mzML.gz]
      identifications: [data/ms1/BSA1_OMSSA.idXML, data/ms1/BSA2_OMSSA.idXML]
  plex:
    template: reporter_ions
    table: data/isobaric/ibspiked_set1.tsv.gz
    parameters: {duplicates: data/isobaric/F063721.dat-mztab.txt, duplicate_pairs: [[127, 126], [129, 128]]}
  plasma:
    template: wspp
    table: data/isobaric/ibspiked_set1.tsv.gz
    parameters: {pairs: [[117, 114]], n_simulations: 0}
"""


def test_one_jobs_file_renders_all_five_on_real_files(shared, tmp_path):
    (tmp_path / "data").symlink_to(shared)
    (tmp_path / "jobs.yaml").write_text(JOBS)
    jobs = pn.report.batch(tmp_path / "jobs.yaml")
    assert jobs["error"].tolist() == [""] * 5 and jobs["workflow"].tolist() == list(PUBLISHED)
    expected = (
        "log2 → mode → dropout found the known spikes best",
        "source of bias in",
        "Read the report's 1 warning",
        "from 0.256 to",
        "5 of 161 proteins changed",
    )
    index, pages = (tmp_path / "reports/index.html").read_text(), []
    for (folder, job), finding in zip(jobs.iterrows(), expected, strict=True):
        assert finding in job["finding"] and finding.replace("'", "&#x27;") in index
        page = (tmp_path / "reports" / folder / "report.html").read_text()
        shown = page[page.index("<main>") : page.index("</main>")]
        assert "imulat" not in shown.replace("n_simulations", "") and "SIM0" not in page
        assert shown.index("Findings") < shown.index("About this report") and str(tmp_path) not in page
        pages.append(page)
    assert "E: accuracy" in pages[0] and "Most ions belong to" in pages[2] and "on the duplicates" in pages[3]
    proteins = pd.read_csv(tmp_path / "reports" / jobs.index[2] / "proteins.csv")["protein"]
    assert proteins.str.contains("P02769").any()


def test_without_input_a_report_says_first_that_it_is_simulated(tmp_path):
    report = pn.report.render(None, tmp_path, template="reporter_ions", title="Plex 3", progress=False)
    assert report.summary.splitlines()[:2] == [
        "Plex 3",
        "These data are simulated. Nothing here is a measurement.",
    ]
    assert "ratios.csv" in {path.name for path in report.files}


@pytest.mark.parametrize(
    ("name", "options", "refused"),
    [
        ("chromatograms", {"fdr": 0.01}, "no parameter 'fdr'"),
        ("reporter_ions", {"contrast": ("B", "A")}, "no parameter 'contrast'"),
        ("wspp", {"workflow": {"normalize": "median"}}, "no parameter 'workflow'"),
        ("wspp", {"parameters": {"pair": [1, 2]}}, "Did you mean 'pairs'"),
        ("chromatograms", {"parameters": {"identifications": "ids.tsv"}}, "ignored without 'runs'"),
    ],
)
def test_what_a_system_would_ignore_is_refused(tmp_path, name, options, refused):
    with pytest.raises(ReportError, match=refused):
        pn.report.render(None, tmp_path / "out", template=name, progress=False, **options)
    assert not (tmp_path / "out").exists()


def test_papermill_alone_refuses_an_unknown_parameter(tmp_path):
    with pytest.raises(ReportError, match="no parameter 'table'"):
        _notebooks.execute(Template.read("chromatograms").notebook, {"table": "ids.tsv"}, tmp_path)


def test_a_template_takes_what_it_declares_or_reads_before_setting(tmp_path):
    cells = (
        "%time print(1)\nlevel = fdr  # not the contrast",
        "design = 'x'\nby = by or globals().get('term')",
    )
    taken = Template.read(template(tmp_path / "own.ipynb", *cells)).parameters
    assert taken & {"table", "fdr", "contrast", "design", "by", "term"} == {"table", "fdr", "by", "term"}


def test_files_among_the_parameters_are_relative_to_the_jobs_and_are_watched(tmp_path):
    code = "open('seen.txt', 'w').write(open(inputs['a'][0]).read() + column)"
    template(tmp_path / "own.ipynb", code)
    (tmp_path / "group").write_text("A file that only shares its name with a column.")
    job = "{template: own.ipynb, parameters: {inputs: {a: [ids.tsv]}, column: group}}"
    (tmp_path / "jobs.yaml").write_text(f"format_version: 2\ndatasets: {{a: {job}}}")
    statuses = []
    for content in ("old ", "old ", "new "):
        (tmp_path / "ids.tsv").write_text(content)
        statuses += pn.report.batch(tmp_path / "jobs.yaml")["status"].tolist()
    assert statuses == ["done", "up to date", "done"]
    assert next(tmp_path.glob("reports/*/seen.txt")).read_text() == "new group"


def test_a_text_without_its_output_stays_off_the_page(tmp_path):
    notebook = nbformat.read(template(tmp_path / "own.ipynb", "pass", "print('shown')"), as_version=4)
    for at, text in ((2, "Has a result"), (1, "Has none")):
        notebook.cells.insert(at, nbformat.v4.new_markdown_cell(text, metadata={"tags": ["with-output"]}))
    nbformat.write(notebook, tmp_path / "own.ipynb")
    page = pn.report.render(None, tmp_path / "out", template=tmp_path / "own.ipynb", progress=False).html
    assert "Has a result" in page.read_text() and "Has none" not in page.read_text()
