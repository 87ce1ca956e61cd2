"""Identifications from any of the supported files, as one table."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from proteonb._core.files import PathLike
from proteonb._core.messages import counted, warn
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError, ReadError
from proteonb.io._layout.format import DECOY_ID
from proteonb.io._text.source import Source
from proteonb.xic import _search_tables, _search_xml, _xml
from proteonb.xic._run import run_name

Sources: TypeAlias = (
    PathLike | pd.DataFrame | Iterable[PathLike | pd.DataFrame] | Mapping[str, PathLike | pd.DataFrame]
)

COLUMNS = ["run", "modified_sequence", "charge", "rt", "mz", "protein", "q_value"]
_USUAL_Q_VALUE = 0.01
# Past this q-value, or this share of decoys, a file was evidently never filtered.
_UNFILTERED = 0.1


def read_identifications(source: Sources, *, q_value: float | None = None) -> pd.DataFrame:
    """Read peptide identifications: the best match of each spectrum, without decoys.

    The format is recognized from the content: idXML, mzIdentML, pepXML, MaxQuant's ``msms.txt``,
    MetaMorpheus's ``.psmtsv``, or a plain table with the columns ``run``, ``modified_sequence``, ``charge``,
    ``protein``, and ``rt_s`` (seconds) or ``rt_min``.

    Parameters
    ----------
    source
        A path or a DataFrame; a list of them; or a mapping from a run's name to its identifications.
    q_value
        Keep matches up to this q-value. By default all are kept, except in MetaMorpheus's table, which is
        written unfiltered and is cut at 0.01.

    Returns
    -------
    pandas.DataFrame
        ``run``, ``modified_sequence``, ``charge``, ``rt`` (seconds), ``mz`` (as stated), ``protein``
        (separated by ``;``) and ``q_value``. ``attrs["summary"]`` counts what was left out.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> table = pd.DataFrame({"run": ["a.mzML"], "peptide": ["PEPTIDEK"], "z": [2], "rt_min": [20.5]})
    >>> pn.xic.read_identifications(table)[["run", "charge", "rt"]].to_dict("records")
    [{'run': 'a', 'charge': 2, 'rt': 1230.0}]
    """
    matches, cautions = gather(source, q_value)
    for caution in cautions:
        warn(caution)
    return matches


def gather(source: Sources, q_value: float | None) -> tuple[pd.DataFrame, list[str]]:
    """Do the work of `read_identifications`, and return its cautions."""
    q_value = Parameter(kind=float, minimum=0, maximum=1).check(q_value, "q_value")
    named: list[tuple[str | None, PathLike | pd.DataFrame]]
    if isinstance(source, Mapping):
        named = [(str(run), part) for run, part in source.items()]
    elif isinstance(source, str | os.PathLike | pd.DataFrame) or not isinstance(source, Iterable):
        named = [(None, source)]
    else:
        named = [(None, part) for part in source]
    if not named:
        raise DataError("No identifications were given. Pass a file, a list of files or a DataFrame.")
    cautions: list[str] = []
    tables, summaries = zip(*(_read(part, run, q_value, cautions) for run, part in named), strict=True)
    matches = pd.concat(tables, ignore_index=True)
    if matches.empty:
        raise DataError(f"No identification is left. {' '.join(summaries)}")
    matches.attrs["summary"] = " ".join(summaries)
    return matches, cautions


def _read(
    part: PathLike | pd.DataFrame, run: str | None, q_value: float | None, cautions: list[str]
) -> tuple[pd.DataFrame, str]:
    earlier = ""
    if isinstance(part, pd.DataFrame):
        name, earlier = "the table", part.attrs.get("summary", "")
        matches, kind = _search_tables.from_frame(part)
    else:
        source = Source(part)
        name = source.name
        if source.kind in ("xml", "text") and _xml.root_name(source):
            matches, kind = _search_xml.read_matches(source)
        else:
            matches, kind, remarks = _search_tables.read_table(source)
            cautions += remarks
        if "run" not in matches:
            matches["run"] = source.stem
    if run is None and "run" not in matches:
        raise ReadError("The identifications name no run. Add a 'run' column, or pass {run: table}.")
    matches = matches.reindex(columns=[*COLUMNS, "decoy", "rejected"])
    matches = matches.astype({"charge": float, "rt": float, "mz": float, "q_value": float})
    runs = matches["run"].astype(object).fillna("")
    if run is not None and runs.nunique() > 1:
        raise ReadError(f"{name} holds {runs.nunique()} runs, so it cannot be given for {run!r} alone.")
    matches["run"] = run or runs.map({path: run_name(path) for path in runs.unique()})
    if q_value is not None and len(matches) and matches["q_value"].isna().all():
        raise ReadError(f"{name} holds no q-values. Filter it in its own program, and leave out q_value=.")
    if q_value is None and kind == _search_tables.METAMORPHEUS:
        q_value = _USUAL_Q_VALUE
    matches, left_out = _screen(matches, q_value, name, cautions)
    summary = f"Read {counted(len(matches), 'identification')} from {name} ({kind})"
    summary += f"; left out {', '.join(left_out)}." if left_out else "."
    return matches, f"{earlier} {summary}".strip() if left_out or not earlier else earlier


def _screen(
    matches: pd.DataFrame, q_value: float | None, name: str, cautions: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Keep the usable matches, and count the others by their first fault."""
    listed = matches["protein"].astype(object).fillna("")
    matches["protein"] = listed.map({proteins: _targets(proteins) for proteins in listed.unique()}).astype(
        object
    )
    sequences = matches["modified_sequence"] = matches["modified_sequence"].astype(object).fillna("")
    charge, rt, q_values = (matches[column].to_numpy() for column in ("charge", "rt", "q_value"))
    decoy = matches["decoy"].to_numpy(bool) | ((listed != "") & (matches["protein"] == "")).to_numpy()
    incomplete = (
        ~((charge >= 1) & (charge == np.round(charge)) & np.isfinite(rt)) | (sequences == "").to_numpy()
    )
    confident = q_values <= q_value if q_value is not None else np.ones(len(matches), bool)
    faults = {
        "marked as decoy": decoy,
        "not accepted as identified": matches["rejected"].to_numpy(bool),
        f"with a q-value above {q_value}": ~confident,
        "with several possible sequences": np.array(["|" in sequence for sequence in sequences], bool),
        "without a sequence, a positive charge or a retention time": incomplete,
    }
    kept, left_out = np.ones(len(matches), bool), []
    for reason, failed in faults.items():
        if number := int((failed & kept).sum()):
            left_out.append(f"{number:,} {reason}")
            if failed is incomplete:
                cautions.append(f"Left out {counted(number, 'identification')} of {name} {reason}.")
        kept &= ~failed
    if q_value is None and (
        (q_values[kept] > _UNFILTERED).any() or decoy.sum() > _UNFILTERED * len(decoy) + 2
    ):
        cautions.append(
            f"The matches in {name} look unfiltered, so many may be false. Pass q_value=0.01, or filter them "
            "in the search program."
        )
    return matches.loc[kept, COLUMNS].astype({"charge": np.int64, "run": object}), left_out


def _targets(proteins: str) -> str:
    names = (name.strip() for name in proteins.split(";"))
    return ";".join(dict.fromkeys(name for name in names if name and not re.search(DECOY_ID, name)))
