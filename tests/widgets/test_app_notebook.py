"""The notebook that `proteonb app` gives to Voilà."""

import nbformat

import proteonb as pn
from proteonb.report import _servers


def test_the_checks_are_done_before_voila_builds_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pn.datasets.simulate(n_proteins=200).dataset.write(table := tmp_path / "study.h5ad")
    written, write = {}, _servers._Server.write

    def keep(server, name, text):
        written[name] = text
        return write(server, name, text)

    monkeypatch.setattr(_servers._Server, "write", keep)
    monkeypatch.setattr(_servers._Server, "run", lambda *arguments, **options: 0)
    _servers.serve_app(table, None, "light", ip="127.0.0.1", port=None, no_browser=True)

    exec(nbformat.reads(written["app/proteonb.ipynb"], 4).cells[0].source, names := {})
    assert "warning" in names["explorer"]._plan.button.description
