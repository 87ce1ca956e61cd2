"""A whole analysis as one file: a zip archive of JSON and AnnData. Nothing in it is unpickled or run."""

from __future__ import annotations

import json
import os
import tempfile
import weakref
import zipfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

import proteonb
from proteonb import io
from proteonb._core.files import PathLike, atomic_path
from proteonb._core.history import plain
from proteonb._core.messages import silenced
from proteonb.analysis._request import OPTIONS, Request
from proteonb.annotations._store import PART, compact, read_compact
from proteonb.assess import Ranking
from proteonb.dataset import Dataset
from proteonb.design._formula import parse_formula
from proteonb.errors import ProteonbError, ReadError
from proteonb.io._text.source import Source
from proteonb.workflow import Workflow
from proteonb_widgets._explorer.data import Data, TableSource
from proteonb_widgets._explorer.state import Attachment, FigureSettings, Focus, State, ViewSettings

SUFFIX = ".proteonb"
FORMAT_VERSION = 2
_CHOICES, _DATASET, _PROTEOME = "analysis.json", "dataset.h5ad", "proteome.h5ad"
_TEXT_OR_NONE, _NUMBER = (str, type(None)), (int, float)
# The state's plain fields, with the types that each may have in a file.
_PLAIN = {"keep_all_groups": bool, "assumptions": str, "n_labels": int}
# The app saves after every change, and the values do not change.
_packed: weakref.WeakKeyDictionary[Dataset, bytes] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Saved:
    """What a file holds. The results are computed again from it; only the slow ranking is stored."""

    state: State
    ranking: Ranking | None = None


def write(saved: Saved, path: PathLike) -> None:
    """Write an analysis, atomically."""
    state = saved.state
    record = json.dumps(_record(saved), indent=1, ensure_ascii=False)
    with atomic_path(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(_CHOICES, record)
        archive.writestr(_DATASET, _as_h5ad(state.loaded.loaded))
        if state.proteome:
            archive.writestr(_PROTEOME, _as_h5ad(state.proteome.content))
        if state.annotations:
            archive.writestr(PART, compact(state.annotations.content))


def read(path: PathLike) -> Saved:
    """Read an analysis. A file that is damaged or too new is refused."""
    name = Path(path).name
    try:
        return _parse(read_record(path), os.fspath(path))
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        if isinstance(error, ProteonbError):
            raise
        raise ReadError(f"{name} is damaged ({type(error).__name__}: {error}). Save it again.") from error


def read_record(path: PathLike) -> dict[str, Any]:
    """Read the choices alone, without the values."""
    name = Path(path).name
    if Path(path).is_file() and not zipfile.is_zipfile(path):
        raise ReadError(f"{name} is not a saved analysis, or was cut short.")
    try:
        record = json.loads(Source(path, part=_CHOICES).whole())
        version = record["format_version"]
        is_newer = version > FORMAT_VERSION
    except (KeyError, TypeError, json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ReadError(f"{name} is damaged: its list of choices cannot be read.") from error
    if is_newer:
        raise ReadError(
            f"{name} is in format version {version}, and this proteonb reads up to {FORMAT_VERSION}. "
            "Upgrade proteonb."
        )
    return _from_version_1(record) if version == 1 else record


def _from_version_1(record: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had a key for each option of the analysis."""
    options = {name: record.get(name) for name in ("control", "design", "fdr", "min_log2fc")}
    options |= {"workflow": record.get("settings"), "tier": "strict" if record.get("strict") else "ordinary"}
    return {**record, "options": options}


def _as_h5ad(ds: Dataset) -> bytes:
    if ds not in _packed:
        with tempfile.TemporaryDirectory() as folder:
            ds.write(path := Path(folder) / _DATASET)
            _packed[ds] = path.read_bytes()
    return _packed[ds]


def _record(saved: Saved) -> dict[str, Any]:
    state, data = saved.state, saved.state.loaded
    record = {
        "format_version": FORMAT_VERSION,
        "proteonb_version": proteonb.__version__,
        "name": data.name,
        "about": data.about,
        "sheet_edits": data.edits,
        "left_out": sorted(data.left_out),
        "proposed": data.proposed,
        "group_order": data.group_order,
        "source": data.source and asdict(data.source),
        "truth": None if data.truth is None else _from_frame(data.truth),
        **{name: getattr(state, name) for name in _PLAIN},
        "options": state.choices.to_mapping(),
        "question": asdict(state.question),
        "selection": state.selection,
        "labels": state.labels,
        "pinned": [workflow.to_dict() for workflow in state.pinned],
        "view": asdict(state.view),
        "figure": asdict(state.figure),
        "proteome": state.proteome and state.proteome.name,
        "annotations": state.annotations and state.annotations.name,
        "gene_sets": state.gene_sets and {"name": state.gene_sets.name, "sets": state.gene_sets.content},
        "spikes": state.spikes and {"name": state.spikes.name, "table": _from_frame(state.spikes.content)},
        "ranking": saved.ranking and _from_ranking(saved.ranking),
    }
    return plain(record)


def _parse(record: Mapping[str, Any], path: str) -> Saved:
    # The code that users copy is written here, and never taken from the file.
    with silenced():
        loaded = io.read(path, part=_DATASET)
    data = Data(
        loaded,
        origin=f"data = pn.read({path!r}, part={_DATASET!r})",
        name=_checked(record["name"], str),
        about=_checked(record["about"], str),
        edits={
            column: {name: _checked(cell, str) for name, cell in cells.items()}
            for column, cells in record["sheet_edits"].items()
        },
        left_out=frozenset(_names(record["left_out"])),
        proposed=_checked(record["proposed"], bool),
        truth=_to_frame(record["truth"]) if record["truth"] else None,
        source=_source(**record["source"]) if record.get("source") else None,
        group_order=_names(record.get("group_order", [])),
    )
    _ = data.used  # A sheet that does not fit the values is refused now.
    state = State(
        data,
        **{name: _checked(record[name], kind) for name, kind in _PLAIN.items()},
        choices=_choices(record["options"], list(data.cells.columns)),
        question=_question(**record["question"]),
        selection=_names(record["selection"]),
        labels=_names(record["labels"]),
        pinned=tuple(Workflow.from_dict(each) for each in record["pinned"]),
        view=_settings(ViewSettings, record["view"]),
        figure=_settings(FigureSettings, record["figure"]),
        **_attachments(record, path),
    )
    return Saved(state, record["ranking"] and _to_ranking(record["ranking"]))


def _source(table: object, sheet: object, options: object, found: Mapping[str, Any] | None) -> TableSource:
    """The paths are only shown. They are read when the user changes an option, and never on opening."""
    inspection = None
    if found:
        quantities = {level: _names(names) for level, names in found["quantities"].items()}
        inspection = io.Inspection(_checked(found["format"], str), "", _names(found["levels"]), quantities)
    return TableSource(_checked(table, str), _checked(sheet, str), _checked(options, dict), inspection)


def _choices(options: Mapping[str, object], columns: list[str]) -> Request:
    for name, value in options.items():  # An option without a kind, but for the workflow, could name a file.
        kind = dict if name == "workflow" else OPTIONS[name].kind
        _checked(value, (type(None), _NUMBER if kind is float else kind or type(None)))
    choices = Request.from_mapping({**options, "annotations": None})  # Opening a file downloads nothing.
    Workflow.resolve(choices.workflow or {})
    if choices.design is not None:
        parse_formula(choices.design, columns)
    return choices


def _attachments(record: Mapping[str, Any], path: str) -> dict[str, Any]:
    found = {}
    if name := record["proteome"]:
        origin = f"proteins = pn.read({path!r}, part={_PROTEOME!r})"
        found["proteome"] = Attachment(_checked(name, str), io.read(path, part=_PROTEOME), origin)
    if name := record.get("annotations"):
        code = f"pn.annotations.load(files={path!r})"
        content = read_compact(Path(path).expanduser().read_bytes(), Path(path).name, code)
        found["annotations"] = Attachment(_checked(name, str), content)
    if stored := record["gene_sets"]:
        sets = {name: _names(members) for name, members in stored["sets"].items()}
        found["gene_sets"] = Attachment(_checked(stored["name"], str), sets)
    if stored := record["spikes"]:
        found["spikes"] = Attachment(_checked(stored["name"], str), _to_frame(stored["table"]))
    return found


def _checked(value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"{value!r:.40} is of the wrong kind")
    return value


def _names(names: Any) -> tuple[str, ...]:
    return tuple(_checked(name, str) for name in _checked(names, list))


def _question(contrast: Any, term: Any, by: Any, level: Any, label: object = None) -> Focus:
    if isinstance(contrast, list):
        numerator, denominator = _names(contrast)
        contrast = numerator, denominator
    else:
        _checked(contrast, _TEXT_OR_NONE)
    return Focus(
        contrast,
        _checked(term, _TEXT_OR_NONE),
        _checked(by, _TEXT_OR_NONE),
        _checked(level, int),
        _checked(label, _TEXT_OR_NONE),
    )


def _settings(kind: Any, stored: Mapping[str, Any]) -> Any:
    """Make a dataclass whose values are of the same types as its defaults."""
    defaults = asdict(kind())
    allowed = {type(None): _TEXT_OR_NONE, float: _NUMBER}
    for name, value in stored.items():
        _checked(value, allowed.get(type(defaults[name]), type(defaults[name])))
    return kind(**stored)


def _from_frame(frame: pd.DataFrame) -> dict[str, Any]:
    cells = frame.astype(object).where(frame.notna(), None)
    return {
        "index_name": frame.index.name,
        "index": frame.index.tolist(),
        "columns": {str(name): column.tolist() for name, column in cells.items()},
    }


def _to_frame(stored: Mapping[str, Any]) -> pd.DataFrame:
    columns = {name: _checked(cells, list) for name, cells in stored["columns"].items()}
    return pd.DataFrame(columns, pd.Index(stored["index"], name=stored["index_name"]))


def _from_ranking(ranking: Ranking) -> dict[str, Any]:
    return {each.name: getattr(ranking, each.name) for each in fields(ranking)} | {
        "table": _from_frame(ranking.table),
        "best": ranking.best.to_dict(),
        "workflows": {str(rank): workflow.to_dict() for rank, workflow in ranking.workflows.items()},
    }


def _to_ranking(stored: Mapping[str, Any]) -> Ranking:
    parsed = {
        "table": _to_frame(stored["table"]),
        "best": Workflow.from_dict(stored["best"]),
        "workflows": {int(rank): Workflow.from_dict(each) for rank, each in stored["workflows"].items()},
        "contrast": _names(stored["contrast"]),
    }
    return Ranking(**{**stored, **parsed})
