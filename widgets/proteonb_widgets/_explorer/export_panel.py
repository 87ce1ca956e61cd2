"""The fifth panel: downloads, and the code that repeats the state."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from proteonb import io, pl, report, tl
from proteonb._core.state import LAYERS
from proteonb_widgets._explorer.assess_panel import CRITERIA
from proteonb_widgets._explorer.controls import card, menu, offer, text
from proteonb_widgets._explorer.panel import Panel, Session
from proteonb_widgets._explorer.state import State
from proteonb_widgets._explorer.transfer import CopyBox, Downloader
from proteonb_widgets._panel_parts import row

Makers = dict[str, Callable[[], Any]]


class ExportPanel(Panel):
    """Download tables, charts, the ``.h5ad`` file and the report, and copy the Python or the YAML.

    It takes the same arguments and has the same properties as `Explorer`.

    Examples
    --------
    >>> import proteonb as pn
    >>> print(pn.widgets.ExportPanel(pn.datasets.simulate(n_proteins=100).dataset).code)
    import proteonb as pn
    ...
    table = workflow.test_processed(processed, contrast=('B', 'A'))
    hits = pn.tl.hits(table, fdr=0.05, min_log2fc=0.0)
    """

    def _build(self) -> list[widgets.Widget]:
        self._table, self._table_format = menu("Table"), menu("as", ["csv", "xlsx", "tsv", "parquet"])
        self._chart, self._chart_format = menu("Chart"), menu("as", ["png", "svg", "pdf", "html"])
        self._downloader = Downloader()
        self._python, self._yaml = CopyBox(label="Copy the Python"), CopyBox(label="Copy the YAML")
        downloads = row(
            card(
                "Tables",
                self._table,
                self._table_format,
                self._button("Download the table", self._save_table),
                width=267,
            ),
            card(
                "Charts",
                self._chart,
                self._chart_format,
                self._button("Download the chart", self._save_chart),
                width=267,
            ),
            card(
                "Everything",
                self._button("Download the .h5ad", self._save_dataset),
                self._button("Download the report", self._save_report),
                text("The report calls hits by the FDR alone."),
                width=267,
            ),
            align="stretch",
        )
        code = row(
            card("Repeat it in Python", self._python, width=550), card("The workflow", self._yaml, width=267)
        )
        return [downloads, self._lane, code, self._downloader]

    def _sync(self, state: State) -> None:
        offer(self._table, list(_tables(self._session)))
        offer(self._chart, list(_charts(self._session)))
        self._python.text = state.code if state.data else "# No data are loaded yet."
        self._yaml.text = state.workflow.to_yaml()

    def _about(self, state: State) -> object:
        return None  # A download that was asked for is finished, whatever changes meanwhile.

    def _save_table(self) -> None:
        make = _tables(self._session)[self._table.value]
        self._download(f"{self._table.value}.{self._table_format.value}", lambda path: io.write(make(), path))

    def _save_chart(self) -> None:
        make = _charts(self._session)[self._chart.value]
        self._download(f"{self._chart.value}.{self._chart_format.value}", lambda path: make().save(path))

    def _save_dataset(self) -> None:
        state = self._state
        self._download("dataset.h5ad", lambda path: state.processed.write(path))

    def _save_report(self) -> None:
        state = self._state
        options = {"workflow": state.workflow, "contrast": state.contrast, "fdr": state.fdr, **state.model}
        self._download("report.html", lambda path: report.render(state.raw, path.parent, **options))

    def _download(self, name: str, write: Callable[[Path], Any]) -> None:
        name = name.replace(" ", "_")

        def make() -> bytes:
            with tempfile.TemporaryDirectory() as folder:
                write(path := Path(folder) / name)
                return path.read_bytes()

        self._lane.submit(make, partial(self._downloader.offer, name), f"Making {name}")


def _tables(session: Session) -> Makers:
    state, ranking, evaluation = session.state, session.ranking, session.evaluation
    makers: Makers = {
        "results": lambda: state.table,
        "hits": lambda: tl.hits(state.table, **state.thresholds),
    }
    if state.selection:
        makers["selection"] = lambda: state.table[state.table.index.isin(state.selection)]
    makers["raw values"] = lambda: state.raw.to_df()
    for layer in LAYERS[1:]:
        makers[f"{layer} values"] = partial(lambda layer: state.processed.to_df(layer), layer)
    makers["samples"] = lambda: state.raw.samples
    if evaluation:
        makers["criteria"] = lambda: evaluation.summary
    if ranking:
        makers["ranking"] = lambda: ranking.table
    return makers


def _charts(session: Session) -> Makers:
    state = session.state
    makers: Makers = {
        "volcano": lambda: pl.volcano(state.table, **state.thresholds),
        "MA": lambda: pl.ma(state.table, **state.thresholds),
        "p-values": lambda: pl.p_values(state.table),
    }
    for name in (
        "distributions",
        "densities",
        "sample_ma",
        "missing_map",
        "imputation",
        "counts",
        "correlation",
        "pca",
    ):
        makers[name.replace("_", " ")] = partial(lambda name: getattr(pl, name)(state.processed), name)
    if state.selection:
        makers["selected proteins"] = lambda: pl.profiles(state.processed, state.selection)
    if state.data and state.raw.level == "ion":
        makers["RT bias"] = lambda: pl.ion_bias.rt_quartiles(state.normalized_rows)
    if session.evaluation:
        makers |= {title: partial(_assessment, name, session.evaluation) for title, name in CRITERIA.items()}
        if session.evaluation.accuracy is None:
            del makers["E accuracy"]
    if (chart := session.overlap) is not None:
        makers["pinned workflows"] = lambda: chart
    if session.ranking:
        names = ("leaderboard", "step_effects", "criteria")
        makers |= {
            f"ranking {name}".replace("_", " "): partial(_assessment, name, session.ranking) for name in names
        }
    return makers


def _assessment(name: str, result: Any) -> Any:
    return getattr(pl.assess, name)(result)
