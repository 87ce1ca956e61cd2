"""What can be downloaded: tables, figures and the report."""

from __future__ import annotations

import tempfile
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from proteonb import pl
from proteonb._core.state import LAYERS
from proteonb.errors import ProteonbError
from proteonb.pl._chart import Figure
from proteonb.pl._export import rendered
from proteonb.pl._fitting import POINTS_PER_MM
from proteonb.report._gene_sets import as_sheet
from proteonb_widgets._explorer import figures, ranking_view, saving
from proteonb_widgets._explorer.assess_panel import CRITERIA
from proteonb_widgets._explorer.panel import Session
from proteonb_widgets._explorer.state import FigureSettings, State

Makers = dict[str, Callable[[], Any]]
_OF_A_COMPARISON = {"Results", "Hits", "Selection", "Gene sets", "Volcano", "MA", "p-values", "Heat map"}


def tables(session: Session) -> Makers:
    """Give the function that makes each table on offer."""
    state, ranking, evaluation = session.state, session.ranking, session.evaluation
    makers: Makers = {
        "Results": lambda: state.table,
        "Hits": lambda: state.rule.hits(state.table),
        "Results of every comparison": lambda: state.result.table,
    }
    if state.selection:
        makers["Selection"] = lambda: state.table[state.table.index.isin(state.selection)]
    if state.gene_sets or state.annotations:
        makers["Gene sets"] = lambda: as_sheet(state.result.dataset, figures.sets_on_show(state)).set_index(
            "name"
        )
    makers["Raw values"] = lambda: state.raw.to_df()
    for layer in LAYERS[1:]:
        if layer != "imputed" or state.workflow.impute:
            makers[f"{layer.capitalize()} values"] = partial(
                lambda layer: state.processed.to_df(layer), layer
            )
    makers["Sample sheet"] = lambda: state.loaded.labelled.samples
    if evaluation:
        makers["Criteria"] = lambda: evaluation.summary
    if ranking:
        makers["Ranking"] = lambda: ranking.table
    return makers


def charts(session: Session) -> Makers:
    """Give the function that makes each figure on offer."""
    state = session.state
    of_state = {**figures.RESULTS, **figures.QUALITY, **figures.PROCESSING}
    if not (state.gene_sets or state.annotations):
        del of_state["Gene sets"]
    if state.data and len(state.raw.groups) < 3 and not state.question.by:
        del of_state["Overlap"]
    if state.data and state.raw.level == "ion":
        of_state["RT bias"] = figures.rt_bias
    if len(state.pinned) > 1:
        of_state["Pinned workflows"] = figures.pinned_overlap
    makers: Makers = {name: partial(make, state) for name, make in of_state.items()}
    if evaluation := session.evaluation:
        for title, name in CRITERIA.items():
            if name != "accuracy" or evaluation.accuracy is not None:
                makers[f"Criterion {title}"] = partial(getattr(pl.assess, name), evaluation)
    if session.ranking:
        for title, name in ranking_view.CHARTS.items():
            makers[f"Ranking: {title.lower()}"] = partial(ranking_view.chart_of, session.ranking, name)
    return makers


def picture(figure: Any, kind: str, settings: FigureSettings) -> bytes:
    """Draw a figure as PNG, SVG or PDF."""
    sides = settings.width, settings.height
    size: dict[str, Any] = {"size": [side or None for side in sides]}
    if not (settings.is_whole and settings.width):
        size = dict(
            zip(("width", "height"), (round(side * POINTS_PER_MM) or None for side in sides), strict=True)
        )
    title = settings.title or None if settings.has_title else ""
    looks: dict[str, Any] = {"font_size": settings.font_size or None, "legend": settings.legend or None}
    return rendered(figures.as_chart(figure), kind, ppi=settings.ppi, title=title, **size, **looks)


def data_of(figure: Any) -> pd.DataFrame:
    """Give the rows that a figure draws. Those of several layers or panels are numbered as its parts."""
    if isinstance(figure, Figure):
        frames = [figure.data]
    else:
        frames = [pd.DataFrame(rows) for rows in figure.to_dict(validate=False).get("datasets", {}).values()]
    rows = pd.concat(frames, keys=range(1, len(frames) + 1), names=["part", "row"])
    rows = rows.drop(columns=["label_x", "label_y", "line_x", "line_y"], errors="ignore")
    return rows.droplevel("part") if len(frames) == 1 else rows.reset_index("part")


def file_name(state: State, name: str, suffix: str) -> str:
    """Name a table or a figure, and the comparison that it is of."""
    stem = name.lower().replace(":", "")
    if name in _OF_A_COMPARISON:
        with suppress(ProteonbError):  # Making the file then says what is wrong.
            stem += f" {state.label}"
    return f"{stem}.{suffix}"


def write_report(saved: saving.Saved, folder: Path, **options: object) -> None:
    """Write the report's files, with the hits, labels, gene sets and ranking that are on the screen."""
    state = saved.state
    result = replace(state.result, ranking=saved.ranking)
    labels = [name for name in state.labels if name in result.dataset.ids]
    result.report(folder, labels=labels, gene_sets=state.gene_sets and state.gene_sets.content, **options)


def write_everything(saved: saving.Saved, path: Path, **options: object) -> None:
    """Pack the report's files with the saved analysis and the volcano as it was labelled."""
    state = saved.state
    with tempfile.TemporaryDirectory() as name, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        folder = Path(name)
        write_report(saved, folder, **options)
        saving.write(saved, folder / f"analysis{saving.SUFFIX}")
        (folder / "volcano.svg").write_bytes(picture(figures.volcano(state), "svg", state.figure))
        for file in sorted(folder.rglob("*")):
            archive.write(file, file.relative_to(folder))
