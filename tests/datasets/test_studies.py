"""The example studies. Every test serves the files on loopback, and none contacts their real address."""

import hashlib
import json
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

import proteonb as pn
from proteonb.datasets import _download, _studies
from proteonb.errors import ReadError, WriteError

COLUMNS = [f"[1] {group}_{n}.raw.PG.Quantity" for group in ("Control", "UNC13A_WT") for n in range(1, 7)]
ROWS = [[f"P{row}", *(str(1000 * row + 37 * at) for at in range(12))] for row in range(1, 40)]
SMALL = "".join(",".join(row) + "\n" for row in [["PG.ProteinGroups", *COLUMNS], *ROWS]).encode()


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """Answers with `server.files`, by path, and lists the paths asked for in `server.requests`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            running.requests.append(self.path)
            self.send_response(200 if self.path in running.files else 404)
            self.end_headers()
            self.wfile.write(running.files.get(self.path, b""))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.files, running.requests = {}, []
        monkeypatch.setattr(_download, "_HOST", f"http://127.0.0.1:{running.server_port}")
        monkeypatch.setattr(_download.pooch, "os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("PROTEONB_STUDIES", raising=False)
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def address(server, monkeypatch):
    """Put a small made-up table in the pull-down's place, and give its path on the server."""
    example = _studies._EXAMPLES["pulldown"]
    file = replace(example.file, sha256=hashlib.sha256(SMALL).hexdigest(), size=len(SMALL))
    monkeypatch.setitem(_studies._EXAMPLES, "pulldown", replace(example, file=file))
    path = f"/{file.repository}/{file.commit}/{file.path}"
    server.files[path] = SMALL
    return path


def test_a_study_is_downloaded_once_and_again_if_the_cache_is_damaged(server, address, tmp_path):
    for _ in range(2):
        study = pn.datasets.load("pulldown")
    assert server.requests == [address] and study.dataset.groups == ("Control", "UNC13A_WT")
    assert "MIT" in repr(study) and not study.dataset.info.get("simulated")
    next(tmp_path.rglob("APMS.csv")).write_bytes(SMALL[:-50])
    assert pn.datasets.load("pulldown").dataset.shape == (39, 12) and len(server.requests) == 2


def test_each_failure_of_the_download_is_explained_and_leaves_nothing(server, address, tmp_path):
    server.files[address] = b"<html>Please log in</html>"
    with pytest.raises(ReadError, match="wrong checksum"):
        pn.datasets.load("pulldown")
    server.files.clear()
    with pytest.raises(ReadError, match="answered 404"):
        pn.datasets.load("pulldown")
    server.shutdown()
    server.server_close()
    with pytest.raises(ReadError, match="offline.*folder="):
        pn.datasets.load("pulldown")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_cache_that_cannot_be_written_is_named(address, tmp_path):
    (tmp_path / "cache").touch()
    with pytest.raises(WriteError, match="cache"):
        pn.datasets.load("pulldown")


def test_a_local_folder_stands_in_for_the_download(server, address, tmp_path, monkeypatch):
    (tmp_path / "APMS.csv").write_bytes(SMALL.replace(b"P1,", b"Q1,"))
    with pytest.raises(ReadError, match="wrong checksum"):
        pn.datasets.load("pulldown", folder=tmp_path)
    (tmp_path / "APMS (1).csv").write_bytes(SMALL)
    monkeypatch.setenv("PROTEONB_STUDIES", str(tmp_path))
    assert pn.datasets.load("pulldown").dataset.ids[0] == "P1" and server.requests == []


def test_the_explorer_loads_a_study_and_credits_it(address):
    panel = pn.widgets.DataPanel()
    panel._study.value = "pulldown"
    panel._load_study()
    panel.wait()
    assert panel.dataset.shape[1] == 12 and "ProtPipe" in panel._format.value
    assert "pn.datasets.load('pulldown')" in panel.code


@pytest.fixture
def real_files(server, shared):
    """Serve the real files at the repository, commit and path that their manifests record."""
    wanted = {example.file.sha256 for example in _studies._EXAMPLES.values()}
    for folder in (shared / "formats", shared / "more-formats"):
        manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
        for entry in manifest["files"] if isinstance(manifest, dict) else manifest:
            if entry["sha256"] in wanted:
                server.files["/{repo}/{commit}/{path}".format(**entry["source"])] = (
                    folder / entry["path"]
                ).read_bytes()


def ratios(study):
    return pn.Workflow(normalize=None, impute=None).differential(study.dataset, study.contrast)["log2fc"]


def test_the_truth_of_the_mixtures_is_what_the_data_show(real_files):
    dia = pn.datasets.load("dia")
    found = ratios(dia).groupby(dia.truth["species"]).median()
    np.testing.assert_allclose(found[["YEAST", "ECOLI"]], [-1, 2], atol=0.2)
    assert abs(ratios(dia).drop(dia.truth.index, errors="ignore").median()) < 0.15
    ups = pn.datasets.load("intensity")
    assert ups.dataset.shape[1] == 27 and 44 <= len(ups.truth) <= 48
    assert ratios(ups).reindex(ups.truth.index).median() == pytest.approx(1, abs=0.15)


def test_the_counted_pull_down_enriches_its_bait(real_files):
    study = pn.datasets.load("counts")
    table = pn.Workflow.default_for(study.dataset).differential(study.dataset, study.contrast)
    bait = table.loc[table["gene"] == "Adnp"].iloc[0]
    assert study.dataset.scale == "counts" and bait["log2fc"] > 2 and bait["fdr"] < 0.01


def test_every_pull_down_holds_more_proteins_than_any_control(real_files):
    study = pn.datasets.load("pulldown")
    measured = study.dataset.to_df().count().groupby(study.dataset.samples["group"])
    assert measured.min()[study.contrast[0]] > measured.max()[study.contrast[1]]


def test_the_tmt_channels_are_those_that_the_file_names(real_files, shared):
    ds = pn.datasets.load("tmt").dataset
    lines = (shared / "more-formats/paw/grouped_protein_summary_TMT.txt").read_text().splitlines()
    named = zip(lines[1].split("\t")[18:], lines[4].split("\t")[18:], strict=True)
    assert ds.samples["channel"].to_dict() == {name: header.split("_")[1] for name, header in named if name}
    assert ds.groups == ("Media", "Exo") and ds.shape == (4976, 7)
    assert ds.to_df().loc["sp|P68134|ACTS_MOUSE", "Exo_2.1"] == 960_414
