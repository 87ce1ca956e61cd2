"""A named, serializable chain of processing steps and a test."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from proteonb import methods, pp, tl
from proteonb._core import layers
from proteonb._core.checks import check_dataset, check_seed
from proteonb._core.files import PathLike, parse_yaml, read_yaml, write_text
from proteonb._core.history import Step, plain
from proteonb._core.messages import check_choice
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Contrasts, group_questions
from proteonb.design._kinds import holds_ratios
from proteonb.errors import MethodError, ReadError
from proteonb.methods._registry import Choice, choose
from proteonb.pp._filter import MinObserved, check_rule
from proteonb.pp._replicates import check_columns
from proteonb.pp._steps import standardize

__all__ = ["Workflow"]

# Version 2 added `average_by`, and `min_observed` by group. A workflow with neither is written as version 1,
# which every release reads.
_FILE_VERSIONS = (1, 2)
_ANPELA_SLOTS = ("transform", "center", "scale", "normalize", "impute")
_PLAIN_SETTINGS = ("min_observed", "within", "seed")
# Where a workflow's default differs from the bare method's, which follows the published function.
_PREFERRED = {("test", "limma"): {"trend": True}}
# Checkpoints and finished jobs are found by their settings, which an unused option must not change.
_STATED_ONLY_IF_ON = {("test", "limma"): ("sample_weights", "group_variances", "peptide_prior")}

# In the order in which they run, the settings that each stage reads. Callers that cache rely on it.
STAGES: Mapping[str, tuple[str, ...]] = {
    "transform": ("transform",),
    "normalize": ("normalize", "rollup"),
    "standardize": ("center", "scale", "batch"),
    "average": ("average_by",),
    "filter": ("min_observed", "within"),
    "impute": ("impute",),
}


class Workflow:
    """Everything between the raw values and the result table.

    The order is: transform, normalize, roll up (below protein level), centre, scale, correct batches,
    average technical replicates, filter, impute, test.

    Give each step a method's name, ``{"method": name, **parameters}``, or None to skip
    it. A Workflow never changes; `replace` makes a variant.

    Parameters
    ----------
    transform, normalize, center, scale, batch, impute, test
        The methods; see ``pn.methods.table()``. A workflow's ``"limma"`` has ``trend=True`` unless told
        otherwise.
    rollup
        How ions or spectra become proteins. Protein data ignore it.
    average_by
        The sheet's column, or columns, by which to average technical replicates, as in
        `proteonb.pp.average_replicates`.
    min_observed, within
        The filter, as in `proteonb.pp.filter`.
    seed
        The seed of every random step.

    Examples
    --------
    >>> import proteonb as pn
    >>> wf = pn.Workflow(normalize="median", impute={"method": "downshift", "shift": 2})
    >>> wf.params["impute"]
    {'shift': 2.0, 'width': 0.3}
    >>> pn.Workflow.from_yaml(wf.to_yaml()) == wf
    True
    """

    transform: str | None
    normalize: str | None
    rollup: str | None
    center: str | None
    scale: str | None
    batch: str | None
    impute: str | None
    test: str
    average_by: tuple[str, ...] | None
    min_observed: MinObserved
    within: str
    seed: int
    _params: dict[str, dict[str, object]]

    def __init__(
        self,
        *,
        transform: Choice = "log2",
        normalize: Choice = "mode",
        rollup: Choice = None,
        center: Choice = None,
        scale: Choice = None,
        batch: Choice = None,
        average_by: str | Sequence[str] | None = None,
        min_observed: MinObserved = 2,
        within: str = "any",
        impute: Choice = "downshift",
        test: Choice = "limma",
        seed: int = 0,
    ) -> None:
        params: dict[str, dict[str, object]] = {}
        state: dict[str, object] = {
            "_params": params,
            "min_observed": check_rule(min_observed, within),
            "within": within,
            "average_by": None if average_by is None else tuple(check_columns(average_by)),
            "seed": check_seed(seed),
        }
        choices = (transform, normalize, rollup, center, scale, batch, impute, test)
        for step, choice in zip(methods.STEPS, choices, strict=True):
            method, params[step] = choose(step, choice, defaults=_PREFERRED)
            state[step] = method.name if method else None
        if state["test"] is None:
            raise MethodError(
                "A workflow needs a test, such as 'limma'. Use apply() to process without testing."
            )
        vars(self).update(state)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Workflow cannot be changed. Use wf.replace({name}=...) for a variant.")

    @property
    def params(self) -> dict[str, dict[str, Any]]:
        """All parameters of each step, defaults included."""
        return deepcopy(self._params)

    @property
    def name(self) -> str:
        """The name in ANPELA's form: transformation-centring-scaling-normalization-imputation.

        Methods that ANPELA lacks stand under their own names. `describe` gives the other settings too.
        """
        codes = {step: self._code(step) for step in _ANPELA_SLOTS}
        if self.transform == "vsn" and self.normalize is None:
            codes.update(transform="NON", normalize="VSN")
        return "-".join(codes.values())

    def describe(self) -> str:
        """Give the steps in one line, with the parameters that differ from the methods' defaults."""
        parts = []
        for step in methods.STEPS:
            if step == "impute" and self.average_by:
                parts.append(f"average by {' and '.join(self.average_by)}")
            if step == "impute" and repr((self.min_observed, self.within)) != repr((2, "any")):
                rule = f"filter({self.min_observed}, {self.within})"
                parts.append("no filter" if self.min_observed is None else rule)
            if name := getattr(self, step):
                changed = ", ".join(f"{key}={value}" for key, value in changed_params(self, step).items())
                label = (
                    f"{name} {'centring' if step == 'center' else 'scaling'}"
                    if step in ("center", "scale")
                    else name
                )
                parts.append(f"{label}({changed})" if changed else label)
        return " → ".join(parts)

    def replace(self, **changes: object) -> Workflow:
        """Return a variant with some settings changed."""
        return self.from_dict({**self.to_dict(), **changes})

    def apply(self, ds: Dataset) -> Dataset:
        """Process the raw layer, replacing any later ones."""
        check_dataset(ds)
        for stage in STAGES:
            ds = run_stage(self, stage, ds)
        return ds

    def differential(self, ds: Dataset, contrast: Contrasts = None, **options: Any) -> pd.DataFrame:
        """Process the raw layer and test it. Arguments and result are those of `proteonb.tl.differential`.

        ``method=`` and ``seed=`` stand in for the workflow's test and seed, as with `replace`.
        """
        check_dataset(ds)
        workflow = self._overridden(options)
        if not options:  # Fail on a wrong contrast before the slow steps.
            group_questions(ds, contrast)
        return workflow.test_processed(workflow.apply(ds), contrast, **options)

    def test_processed(self, ds: Dataset, contrast: Contrasts = None, **options: Any) -> pd.DataFrame:
        """Run only the test, on the last layer of a Dataset that `apply` returned."""
        workflow = self._overridden(options)
        return tl.differential(ds, contrast, method=workflow._choice("test"), seed=workflow.seed, **options)

    @classmethod
    def default_for(cls, ds: Dataset, **settings: object) -> Workflow:
        """Return the default workflow, adapted to the kind of data; keywords change its settings.

        Ions are rolled up by MaxLFQ, and spectra by their sum. In spectral counts a zero is a measurement, so
        they get log2(count + 1), TMM and no imputation. Ratios are centred on zero, and not imputed either.

        Examples
        --------
        >>> import proteonb as pn
        >>> pn.Workflow.default_for(pn.datasets.simulate("dia", n_proteins=50).dataset) == pn.Workflow()
        True
        """
        check_dataset(ds)
        suited: dict[str, object] = {"rollup": layers.level(ds).default_rollup}
        if ds.scale_of("raw").name == "counts":
            suited.update(transform={"method": "log2", "pseudocount": 1}, normalize="tmm", impute=None)
        elif holds_ratios(ds):
            # A ratio says nothing of abundance, so neither does a gap, and the variance has no trend in it.
            suited.update(normalize="center_ratios", impute=None, test={"method": "limma", "trend": False})
        return cls.from_dict({**suited, **settings})

    @classmethod
    def parse(cls, name: str, **settings: object) -> Workflow:
        """Make a workflow from a `name`, such as ``"LOG-MEC-PAR-QUA-KNN"``; keywords give other settings.

        Examples
        --------
        >>> Workflow.parse("LOG-NON-NON-MED-NON").normalize
        'median'
        """
        return cls.from_dict({**_settings_in_name(name), **settings})

    @classmethod
    def resolve(cls, workflow: Workflow | Mapping[str, object] | PathLike) -> Workflow:
        """Make a workflow from any of its forms: itself, settings, a name, YAML text or a YAML file.

        Examples
        --------
        >>> Workflow.resolve("LOG-NON-NON-MED-downshift") == Workflow.resolve({"normalize": "median"})
        True
        """
        return workflow if isinstance(workflow, Workflow) else cls.from_dict(stated_settings(workflow))

    def to_dict(self) -> dict[str, Any]:
        """Return every setting as plain values, so that later changes of a default cannot alter it."""
        return {
            **{step: self._choice(step) for step in methods.STEPS},
            **{name: deepcopy(getattr(self, name)) for name in _PLAIN_SETTINGS},
            **({"average_by": list(self.average_by)} if self.average_by else {}),
        }

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Workflow:
        """Make a workflow from settings such as `to_dict` gives. Absent ones take their defaults."""
        if not isinstance(settings, Mapping):
            raise MethodError(f"A workflow is a mapping such as {{normalize: median}}, not {settings!r}.")
        settings = dict(settings)
        if (version := settings.pop("format_version", 1)) not in _FILE_VERSIONS:
            raise ReadError(f"This workflow has format version {version!r}, which needs a newer proteonb.")
        for key in settings:
            check_choice("workflow setting", key, (*methods.STEPS, *_PLAIN_SETTINGS, "average_by"))
        return cls(**settings)

    def to_yaml(self, path: PathLike | None = None) -> str:
        """Return the workflow as YAML, and write it to `path` if one is given."""
        version = 2 if self.average_by or isinstance(self.min_observed, Mapping) else 1
        settings = plain({"format_version": version, **self.to_dict()})
        text = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)
        if path is not None:
            write_text(path, text)
        return text

    @classmethod
    def from_yaml(cls, source: PathLike) -> Workflow:
        """Read a workflow from YAML text or from a file."""
        return cls.from_dict(_settings_in_yaml(source))

    @cached_property
    def _identity(self) -> str:
        """The settings as text, since a filter of 1 is a count and one of 1.0 a share."""
        return repr(self.to_dict())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Workflow) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        """Give the Python that makes this workflow."""
        defaults, shown = Workflow().to_dict(), []
        for key, value in self.to_dict().items():
            if key in ("transform", "normalize", "impute", "test") or repr(value) != repr(defaults.get(key)):
                has_parameters = key in methods.STEPS and isinstance(value, dict)
                shown.append(f"{key}={self._short_choice(key) if has_parameters else value!r}")
        return f"Workflow({', '.join(shown)})"

    def _overridden(self, options: dict[str, object]) -> Workflow:
        """Take the test and the seed out of a call's options, and return the variant that has them."""
        settings = {"method": "test", "seed": "seed"}
        changes = {setting: options.pop(key) for key, setting in settings.items() if key in options}
        return self.replace(**changes) if changes else self

    def _code(self, step: str) -> str:
        name = getattr(self, step)
        return (methods.get(step, name).code or name) if name else "NON"

    def _choice(self, step: str) -> Choice:
        name = getattr(self, step)
        params = {
            key: value
            for key, value in self._params[step].items()
            if value or key not in _STATED_ONLY_IF_ON.get((step, name), ())
        }
        return {"method": name, **deepcopy(params)} if params else name

    def _short_choice(self, step: str) -> Choice:
        name = getattr(self, step)
        changed = changed_params(self, step, _PREFERRED.get((step, name)))
        return {"method": name, **changed} if changed else name


def changed_params(
    workflow: Workflow, step: str, preferred: Mapping[str, object] | None = None
) -> dict[str, object]:
    """Give the parameters of a step that differ from its method's defaults, or from `preferred` ones."""
    defaults = methods.get(step, getattr(workflow, step)).resolve(preferred or {})
    return {key: value for key, value in workflow._params[step].items() if value != defaults[key]}


def stage_key(workflow: Workflow, stage: str) -> str:
    """Identify a stage's own settings. Equal keys on equal input give equal output."""
    settings = [
        workflow._choice(key) if key in methods.STEPS else getattr(workflow, key) for key in STAGES[stage]
    ]
    return repr((settings, workflow.seed))


def run_stage(workflow: Workflow, stage: str, ds: Dataset) -> Dataset:
    """Run one of the `STAGES` on what the stage before it gave."""
    if stage == "transform":
        return _transform(workflow, ds)
    if stage == "normalize":
        return _normalize(workflow, ds)
    if stage == "standardize":
        ds = standardize(ds, workflow._choice("center"), workflow._choice("scale"), workflow.seed)
        return pp.correct_batch(ds, workflow._choice("batch"), seed=workflow.seed) if workflow.batch else ds
    if stage == "average":
        return pp.average_replicates(ds, workflow.average_by) if workflow.average_by else ds
    if stage == "filter":
        return pp.filter(ds, workflow.min_observed, within=workflow.within)
    return pp.impute(ds, workflow._choice("impute"), seed=workflow.seed)


def _transform(workflow: Workflow, ds: Dataset) -> Dataset:
    scale = ds.scale_of("raw")
    if workflow.transform != "log2" or scale.is_linear:
        return pp.transform(ds, workflow._choice("transform"), seed=workflow.seed)
    summary = f"The values were already on the {scale.name} scale and were not logged again."
    step = Step("transform", "log2", summary, details={"already_logged": scale.name})
    return layers.with_result(
        layers.drop_from(ds, "transformed"), "transformed", ds.to_log2("raw"), methods.Scale("log2"), step
    )


def _normalize(workflow: Workflow, ds: Dataset) -> Dataset:
    ds = pp.normalize(ds, workflow._choice("normalize"), seed=workflow.seed)
    if not layers.level(ds).can_roll_up or not workflow.rollup:
        return ds
    proteins = pp.rollup(ds, workflow._choice("rollup"), seed=workflow.seed)
    # A roll-up gives linear values, which need the transformation again, but no second normalization.
    if workflow.transform and methods.get("transform", workflow.transform).normalizes:
        return pp.transform(proteins, "log2")
    return _transform(workflow, proteins)


def stated_settings(workflow: Workflow | Mapping[str, object] | PathLike) -> dict[str, Any]:
    """Give only what a workflow's form says, so that the rest, such as a roll-up, can suit the data."""
    if isinstance(workflow, Workflow):
        return workflow.to_dict()
    if isinstance(workflow, str) and re.fullmatch(r"[\w-]+", workflow) and not Path(workflow).is_file():
        settings = _settings_in_name(workflow)
    else:
        settings = _settings_in_yaml(workflow) if isinstance(workflow, str | os.PathLike) else workflow
    Workflow.from_dict(settings)
    return {key: value for key, value in settings.items() if key != "format_version"}


def _settings_in_name(name: str) -> Mapping[str, object]:
    parts = [part.strip() for part in str(name).split("-")]
    if len(parts) != len(_ANPELA_SLOTS):
        raise MethodError(
            f"{name!r} is not a workflow's name, which has five parts: transformation-centring-scaling-"
            "normalization-imputation, as in 'LOG-MEC-PAR-QUA-KNN'. NON skips a step."
        )
    chosen = dict(zip(_ANPELA_SLOTS, parts, strict=True))
    if chosen["normalize"].upper() == "VSN":  # ANPELA names it in the normalization's place.
        if chosen["transform"].upper() != "NON":
            raise MethodError(f"VSN transforms the values itself, so {name!r} must start with NON.")
        chosen.update(transform="VSN", normalize="NON")
    return chosen


def _settings_in_yaml(source: PathLike) -> Mapping[str, object]:
    if isinstance(source, str) and ("\n" in source or ": " in source):
        settings, where = parse_yaml(source, "the workflow"), "the text"
    else:
        settings, where = read_yaml(source, "the workflow"), os.fspath(source)
    if not isinstance(settings, Mapping):
        raise ReadError(f"Expected lines such as 'normalize: median' in {where}.")
    return settings
