"""A jobs file, expanded to one job per data set, contrast and workflow."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from types import UnionType
from typing import Any

from proteonb._core.files import PathLike, read_yaml
from proteonb._core.messages import check_choice
from proteonb.analysis._request import OPTIONS
from proteonb.annotations._load import is_path
from proteonb.errors import ProteonbError, ReadError
from proteonb.report._inputs import names_a_file, with_files_located
from proteonb.report._templates import Template, template_path

FORMAT_VERSION = 2
# What each version takes for a setting that the file leaves out. A file without a version has the first.
_DEFAULTS: dict[int, dict[str, Any]] = {1: {}, 2: {"analyze": True}}
_FILE_KEYS = ("format_version", "output", "datasets")
PATH_KEYS = ("table", "samples", "template", "plugins", "proteins", "protein_samples", "logo")
_OWN_SHAPES: dict[str, type | None] = {
    **dict.fromkeys(("output", "samples", "protein_samples", "template", "logo", "demo"), str),
    **dict.fromkeys(("title", "facility", "gene_sets"), str),
    **dict.fromkeys(("table", "proteins", "plugins", "labels"), list),
    **dict.fromkeys(("read_options", "protein_read_options", "parameters"), dict),
    "analyze": bool,
    "contrasts": None,
    "workflows": None,
}
_SHAPES = {name: option.kind for name, option in OPTIONS.items() if option.kind} | _OWN_SHAPES
_EXPECTED: dict[type | None, tuple[type | UnionType, str]] = {
    str: (str, "one piece of text"),
    list: (str | list, "a name or a list of names"),
    dict: (Mapping, "a mapping such as {name: value}"),
    bool: (bool, "true or false"),
}
# These hold the user's names, which YAML must not read as numbers or as true and false.
_NAME_KEYS = {
    *(name for name, kind in _SHAPES.items() if kind in (str, list)),
    *(name for name, option in OPTIONS.items() if option.kind is dict),
    "contrasts",
}


@dataclass(frozen=True)
class Job:
    """One report: its three labels, and the arguments of `render` with the paths made absolute."""

    dataset: str
    contrast: str
    workflow: str
    arguments: dict[str, Any]

    @property
    def folder(self) -> str:
        """A name that is safe anywhere. The digest parts labels that differ only in unsafe characters."""
        labels = self.dataset, self.contrast, self.workflow
        readable = "_".join(re.sub(r"[^A-Za-z0-9]+", "-", label).strip("-")[:30] for label in labels if label)
        return f"{readable}_{hashlib.sha256(repr(labels).encode()).hexdigest()[:8]}"


def load_jobs(path: PathLike) -> tuple[list[Job], Path]:
    """Give a file's jobs and its output folder. What only one job can trip over is left for that job."""
    typed, text = read_yaml(path, "the jobs"), read_yaml(path, "the jobs", as_text=True)
    if (
        not isinstance(typed, Mapping)
        or not isinstance(typed.get("datasets"), Mapping)
        or not typed["datasets"]
    ):
        raise ReadError(f"{path} needs 'datasets:', with a name for each data set and its 'table:' beneath.")
    version = typed.get("format_version", 1)
    if version not in range(1, FORMAT_VERSION + 1):
        raise ReadError(f"{path} has format version {version!r}, which needs a newer proteonb.")
    if len(typed["datasets"]) < len(text["datasets"]):
        raise ReadError(f"Some data sets in {path} have names that are the same number. Put them in quotes.")
    base, jobs = Path(path).expanduser().absolute().parent, []
    shared = _settings(typed, text, f"setting in {path}:", _FILE_KEYS)
    for (name, own_text), own in zip(text["datasets"].items(), typed["datasets"].values(), strict=True):
        if isinstance(own_text, str):
            own = own_text = {"table": own_text}
        if not isinstance(own, Mapping):
            raise ReadError(f"The data set {name!r} in {path} needs a 'table:' beneath it.")
        settings = shared | _settings(own, own_text, f"setting of the data set {name!r}:")
        jobs += _expand(str(name), settings, _DEFAULTS[version], base)
    return jobs, base / Path(text.get("output") or "reports").expanduser()


def _settings(
    typed: Mapping[str, Any], text: Mapping[str, Any], what: str, others: tuple[str, ...] = ()
) -> dict[str, Any]:
    for key in typed:
        check_choice(
            what, key, dict.fromkeys([*others, *(name for name in _SHAPES if name != "output")]), ReadError
        )
    settings = {key: (text if key in _NAME_KEYS else typed)[key] for key in typed}
    for key, value in settings.items():
        kind, expected = _EXPECTED.get(_SHAPES.get(key), (object, ""))
        if value is not None and not isinstance(value, kind):
            raise ReadError(f"The {what} {key!r} must be {expected}, not {value!r}.")
    return {key: value for key, value in settings.items() if key not in others}


def _expand(name: str, settings: dict[str, Any], defaults: dict[str, Any], base: Path) -> list[Job]:
    def located(value: Any) -> Any:
        return (
            [located(item) for item in value]
            if isinstance(value, list)
            else str(base / Path(str(value)).expanduser())
        )

    template = _template_of(settings, base)
    settings = {
        key: value for key, value in defaults.items() if not template or key in template.parameters
    } | settings
    system = template.path.stem.lstrip("0123456789_") if template and template.has_page else None
    if parameters := settings.get("parameters"):
        settings["parameters"] = with_files_located(parameters, base, are_inputs=system is not None)
    contrasts = settings.pop("contrasts", None) or [None]
    workflows = settings.pop("workflows", None) or {system or "default": {}}
    if contrasts in ("pairwise", "overall"):
        contrasts = [contrasts]
    for key, value in (("contrasts", contrasts), ("workflows", workflows)):
        if not isinstance(value, list | Mapping):
            raise ReadError(f"'{key}' of the data set {name!r} must be a list, not {value!r}.")
    if len(contrasts) == 2 and all(isinstance(group, str) for group in contrasts):
        contrasts = [contrasts]
    if isinstance(workflows, list):
        workflows = {
            each if isinstance(each, str) else f"workflow {n}": each
            for n, each in enumerate(workflows, start=1)
        }
    for key in ("plugins", "covariates"):
        if isinstance(settings.get(key), str):
            settings[key] = [settings[key]]
    settings |= {key: located(settings[key]) for key in PATH_KEYS if settings.get(key)}
    if settings.get("gene_sets") and names_a_file(settings["gene_sets"], base):
        settings["gene_sets"] = located(settings["gene_sets"])
    if named := settings.get("annotations"):
        items = [named] if isinstance(named, str) else named
        settings["annotations"] = [located(item) if is_path(item, base) else item for item in items]
    jobs = {}
    for contrast, (label, workflow) in product(contrasts, workflows.items()):
        if isinstance(workflow, str) and workflow.endswith((".yaml", ".yml")):
            workflow = located(workflow)
        arguments = {
            "table": None,
            **settings,
            "contrast": contrast[0] if isinstance(contrast, list) and len(contrast) == 1 else contrast,
            "workflow": {} if workflow in (None, "default") else workflow,
        }
        asked = "" if system and contrast is None else _contrast_label(contrast, settings)
        job = Job(name, asked, str(label), arguments)
        jobs[job.folder] = job
    return list(jobs.values())


def _template_of(settings: dict[str, Any], base: Path) -> Template | None:
    """Locate and read a job's template. What is wrong with one is left for its job to report."""
    if settings.get("template"):
        settings["template"] = str(template_path(settings["template"], base))
        with suppress(ProteonbError):
            return Template.read(settings["template"])
    return None


def _contrast_label(contrast: Any, settings: Mapping[str, Any]) -> str:
    if isinstance(contrast, list):
        return " vs ".join(map(str, contrast))
    usual = "each vs control" if settings.get("analyze") else "each vs first"
    return str(contrast or settings.get("term") or usual)
