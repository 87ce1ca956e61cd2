"""The one call of the report's notebook: from its parameters to the result and the sections."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from proteonb import datasets, io, methods
from proteonb._core.messages import silenced
from proteonb.analysis._input import load, read_for_analysis
from proteonb.analysis._request import Request
from proteonb.analysis._result import Result
from proteonb.analysis._running import run_study
from proteonb.analysis._study import plan_study
from proteonb.dataset import Dataset
from proteonb.report._render import PROPOSED_SHEET, refuse_misplaced
from proteonb.report._script import script
from proteonb.report._sections import Sections

_OF_THE_PAGE = ("gene_sets", "labels", "title", "facility", "logo")
_INPUTS = ("table", "samples", "proteins", "protein_samples", "gene_sets")


def prepare(parameters: Mapping[str, Any]) -> tuple[Result, Sections]:
    """Read and analyse what a report's notebook was given. Its parameters are those of `render`.

    Other names in the mapping are passed over, so a notebook can give its ``globals()``.

    Examples
    --------
    >>> import proteonb as pn
    >>> result, sections = pn.report.prepare({"demo": "counts", "analyze": True, "min_log2fc": 1})
    >>> "2-fold or more" in sections.opening().plain
    True
    """
    for path in parameters.get("plugins") or ():
        methods.load_plugin(path)
    finished = Path(parameters.get("finished") or "")
    with silenced():  # The report's checks repeat each warning.
        result = pickle.loads(finished.read_bytes()) if finished.is_file() else _analyse(parameters)
    named = [parameters[name] for name in _INPUTS if parameters.get(name)]
    inputs = [path for each in named for path in (each if isinstance(each, list) else [each])]
    page = {name: parameters[name] for name in _OF_THE_PAGE if parameters.get(name)}
    return result, Sections(result, code=script(result, parameters), inputs=inputs, **page)


def _analyse(parameters: Mapping[str, Any]) -> Result:
    request = Request.from_mapping(parameters, planned=bool(parameters.get("analyze")))
    refuse_misplaced(request)

    def read(path: str, samples: str | None, options: Mapping[str, Any]) -> Dataset:
        return (
            read_for_analysis(path, samples, options)
            if request.planned
            else io.read(path, samples, **options)
        )

    if table := parameters.get("table"):
        data = read(table, parameters.get("samples"), parameters.get("read_options") or {})
    else:
        data = datasets.simulate(parameters.get("demo") or "dia").dataset
    if proteome := parameters.get("proteins"):
        options = parameters.get("protein_read_options") or {}
        request = replace(request, proteins=read(proteome, parameters.get("protein_samples"), options))
    if request.planned and not data.groups:
        io.write(io.propose_samples(data), PROPOSED_SHEET)
    return run_study(plan_study(load(data), request))
