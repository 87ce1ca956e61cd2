import signal

import nbformat
import pytest

import proteonb as pn
from proteonb.errors import ReadError
from proteonb.report._jobs import load_jobs
from tests.report.running import cli, interrupted, save, stalling_template, template
from tests.support import ROOT

ECHO = "import json; json.dump([table, contrast, workflow], open('seen.json', 'w'))"


def jobs_file(folder, text):
    (folder / "jobs.yaml").write_text(text, encoding="utf-8")
    return folder / "jobs.yaml"


def test_the_archived_jobs_file_of_format_1_expands():
    jobs, output = load_jobs(ROOT / "tests" / "archive" / "jobs_v1.yaml")
    assert [(job.dataset, job.contrast, job.workflow) for job in jobs] == [
        ("liver", "on vs off", "default"),
        ("liver", "on vs off", "classic"),
        ("liver", "001 vs off", "default"),
        ("liver", "001 vs off", "classic"),
        ("007", "B vs A", "LOG-NON-NON-QUA-KNN"),
    ]
    assert output == ROOT / "tests" / "archive" / "out"
    assert jobs[1].arguments["workflow"] == {"normalize": "median", "impute": {"method": "knn", "k": 5}}
    assert (jobs[0].arguments["table"], jobs[4].arguments["fdr"]) == (str(output.parent / "liver.txt"), 0.01)
    assert not any(job.arguments.get("analyze") for job in jobs)


def test_the_archived_jobs_file_of_format_2_runs_analyses():
    archive = ROOT / "tests" / "archive"
    jobs, _ = load_jobs(archive / "jobs_v2.yaml")
    assert [(job.contrast, job.arguments["contrast"], job.arguments["analyze"]) for job in jobs] == [
        ("on vs off", ["on", "off"], True),
        ("on - (off + 001)/2", "on - (off + 001)/2", True),
        ("group:time", None, True),
        ("pairwise", "pairwise", True),
        ("each vs first", None, False),
    ]
    liver, course, sites = (jobs[at].arguments for at in (0, 2, 3))
    assert (liver["control"], liver["exclude"], liver["gene_sets"]) == (
        "off",
        ["007"],
        str(archive / "sets.gmt"),
    )
    assert (course["gene_sets"], sites["proteins"]) == ("Keywords", str(archive / "liver.txt"))


def test_a_job_analyses_a_term_with_a_random_intercept(tmp_path):
    ds = pn.datasets.simulate(n_proteins=120, replicates=8).dataset
    sheet = ds.samples.assign(time=["early", "late"] * 8, mouse=[f"m{n // 2}" for n in range(16)])
    save(ds.with_samples(sheet), tmp_path)
    text = """
        format_version: 2
        datasets:
          course:
            table: table.csv
            samples: samples.csv
            design: ~ group * time + (1|mouse)
            term: group:time
    """
    done = pn.report.batch(jobs_file(tmp_path, text))
    assert done["error"].item() == "" and done["finding"].item().startswith("group:time (B over A, for late")
    page = (tmp_path / "reports" / done.index[0] / "report.html").read_text(encoding="utf-8")
    assert "The effect of group:time was assessed" in page and "random intercept for mouse" in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs 'datasets:'"),
        ("datasets: {a: {tabel: x}}", "Did you mean 'table'"),
        ("datasets:\n  a: x\n  a: y", "'a' is given twice"),
        ("datasets: [", "line 1"),
        ("format_version: 3\ndatasets: {a: x}", "newer proteonb"),
        ("output: [a]\ndatasets: {a: x}", "'output' must be one piece of text"),
        ("datasets: {a: {read_options: decimal}}", "'read_options' must be a mapping"),
        ("rank: never\ndatasets: {a: x}", "'rank' must be true or false"),
    ],
)
def test_a_bad_jobs_file_is_explained(tmp_path, text, message):
    with pytest.raises(ReadError, match=message):
        pn.report.batch(jobs_file(tmp_path, text))


def test_a_bad_job_does_not_stop_the_rest_and_names_stay_text(tmp_path, page):
    save(pn.datasets.simulate(n_proteins=80).dataset, tmp_path)
    text = """
        samples: samples.csv
        datasets:
          "<script>window.injected=1</script>../{{ 7*7 }}": table.csv
          absent: absent.csv
          mistyped: {table: table.csv, workflows: [{normalize: medain}]}
    """
    result = cli("batch", jobs_file(tmp_path, text))
    assert result.exit_code == 1 and "2 failed, 1 done" in result.output
    page.goto((tmp_path / "reports" / "index.html").as_uri())
    shown = page.inner_text("main")
    for part in (
        "<script>window.injected=1</script>../{{ 7*7 }}",
        "differ between B and A",
        "absent.csv",
        "Did you mean 'median'",
    ):
        assert part in shown
    assert page.evaluate("window.injected") is None
    page.get_by_role("link", name="report").click()
    assert "Findings" in page.inner_text("main") and page.problems == []


def test_only_jobs_whose_input_or_output_changed_run_again(tmp_path):
    template(tmp_path / "own.ipynb", ECHO)
    for name in "abc":
        (tmp_path / name).write_text("1")
    jobs = jobs_file(tmp_path, "template: own.ipynb\ncontrasts: [B, A]\ndatasets: {a: a, b: b, c: c}")
    first = pn.report.batch(jobs)
    assert first["status"].tolist() == ["done"] * 3
    assert (
        tmp_path / "reports" / first.index[0] / "seen.json"
    ).read_text() == f'["{tmp_path / "a"}", ["B", "A"], {{}}]'
    assert cli("batch", jobs).exit_code == 0
    (tmp_path / "a").touch()
    (tmp_path / "b").write_text("2")
    (tmp_path / "reports" / first.index[2] / "report.html").unlink()
    assert pn.report.batch(jobs)["status"].tolist() == ["up to date", "done", "done"]


def test_the_command_runs_on_a_dask_scheduler(tmp_path):
    from distributed import LocalCluster

    template(tmp_path / "own.ipynb", ECHO)
    jobs = jobs_file(tmp_path, "template: own.ipynb\ndatasets: {a: {demo: dia}, b: absent.csv}")
    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        result = cli("batch", jobs, "--scheduler", cluster.scheduler_address)
    assert result.exit_code == 1 and "absent.csv" in result.output
    assert len(list(tmp_path.glob("reports/*/seen.json"))) == 1


def test_an_interrupt_ends_the_kernels_and_leaves_no_half_report(tmp_path):
    stalling_template(tmp_path)
    jobs = jobs_file(tmp_path, "template: stall.ipynb\ndatasets: {a: {demo: dia}, b: {demo: counts}}")
    interrupted(["batch", jobs, "--workers", 1], tmp_path, signal.SIGINT)
    assert [path.name for path in (tmp_path / "reports").iterdir()] == ["index.html"]
    assert (tmp_path / "reports" / "index.html").read_text().count("not run") == 2


def test_the_index_shows_the_finding_whatever_the_title_says(tmp_path):
    title = "One\nFindings\nof a title\nAt this"
    code = f"""import proteonb as pn
ds = pn.Workflow().apply(pn.datasets.simulate(n_proteins=200).dataset)
pn.report.findings(ds, pn.tl.differential(ds), title={title!r})"""
    notebook = nbformat.read(template(tmp_path / "own.ipynb", code), as_version=4)
    notebook.cells[-1].metadata["tags"] = ["findings"]
    nbformat.write(notebook, tmp_path / "own.ipynb")
    (tmp_path / "jobs.yaml").write_text("datasets: {one: {demo: dia, template: own.ipynb}}")
    (finding,) = pn.report.batch(tmp_path / "jobs.yaml")["finding"]
    assert "between B and A" in finding and "title" not in finding and "\n" not in finding
