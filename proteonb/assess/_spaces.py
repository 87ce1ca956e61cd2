"""The sets of workflows that can be ranked, and the assumptions that narrow them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import numpy as np

from proteonb import methods, pp
from proteonb._core import layers
from proteonb._core.files import PathLike, read_yaml
from proteonb._core.messages import check_choice
from proteonb.assess._comparison import GroupComparison
from proteonb.design._design import build_design
from proteonb.design._kinds import holds_ratios
from proteonb.errors import DesignError, MethodError
from proteonb.methods._registry import Choice, is_built_in
from proteonb.tl._differential import choose_test
from proteonb.workflow import Workflow, stated_settings

Space = PathLike | Mapping[str, object] | Iterable[Workflow | Mapping[str, object] | PathLike]

_ANPELA_TEST = {"method": "rots", "B": 200, "K": 500}
_NORMALIZATIONS = ("mode", "median", "quantile", "cyclic_loess", None)
_IMPUTATIONS = ("downshift", None, "mindet", "knn")
_FOLD_CHANGES = (None, 1.1, 1.2, 1.5)
_MAX_SAMPLES_IF_EXPENSIVE = 12


def workflows(
    space: Space = "default", *, assumptions: str | Iterable[str] = "ABC", default: Workflow | None = None
) -> list[Workflow]:
    """List the workflows of a space.

    Parameters
    ----------
    space
        ``"default"``: what a careful analyst would consider. ``"anpela"``: ANPELA's 3,128, tested by ROTS. A
        grid such as ``{"normalize": ["mode", "median"], "impute": [None, "knn"]}``. Or a list of workflows
        and names. Or a YAML file with either.
    assumptions
        The letters of the assumptions that hold; see `assumptions`. Methods that need another are left out.
    default
        Gives the settings that the space does not vary, such as the filter.

    Examples
    --------
    >>> import proteonb as pn
    >>> len(pn.assess.workflows("anpela", assumptions="B"))
    72
    """
    held, default = _held(assumptions), default or Workflow()
    if isinstance(space, os.PathLike) or (isinstance(space, str) and space.endswith((".yaml", ".yml"))):
        space = read_yaml(space, "the space")
    if isinstance(space, str):
        check_choice("space", space, ("default", "anpela"))
        found = (
            _anpela(default, held)
            if space == "anpela"
            else _careful(default, default.normalize == "center_ratios")
        )
    elif isinstance(space, Mapping):
        found = _grid(
            default,
            **{key: value if isinstance(value, list | tuple) else [value] for key, value in space.items()},
        )
    elif isinstance(space, Iterable):
        found = [default.replace(**stated_settings(workflow)) for workflow in space]
    else:
        raise MethodError(f"A space is a name, a grid or a list of workflows, not {space!r}.")
    return _allowed(found, held)


def _allowed(found: Iterable[Workflow], held: set[str]) -> list[Workflow]:
    allowed = [workflow for workflow in dict.fromkeys(found) if needs(workflow) <= held]
    if not allowed:
        raise MethodError(
            f"No workflow of the space is left under the assumptions {''.join(sorted(held)) or 'none'}."
        )
    return allowed


def _held(assumptions: str | Iterable[str] | None) -> set[str]:
    letters = set("".join(assumptions or "").upper()) - {" ", ","}
    for letter in letters:
        check_choice("assumption", letter, "ABC")
    return letters


def needs(workflow: Workflow) -> set[str]:
    """Collect the assumptions that a workflow's methods declare."""
    return {method.assumption for method in declarations(workflow) if method.assumption}


def declarations(workflow: Workflow) -> list[methods.Method]:
    """List the methods that a workflow uses."""
    return [methods.get(step, name) for step in methods.STEPS if (name := getattr(workflow, step))]


def _grid(default: Workflow, /, **choices: Sequence[object]) -> list[Workflow]:
    base = default.to_dict()
    return [
        Workflow.from_dict({**base, **dict(zip(choices, chosen, strict=True))})
        for chosen in product(*choices.values())
    ]


def _anpela(default: Workflow, held: set[str]) -> list[Workflow]:
    def coded(step: str) -> list[str | None]:
        return [method.name for method in methods.available(step) if method.code and is_built_in(method)]

    base = default.replace(test=_ANPELA_TEST, normalize=None, center=None, scale=None)
    # ANPELA insists on a normalization when just one of B and C holds.
    skip = [None] if ("B" in held) == ("C" in held) else []
    impute = [None, *coded("impute")]
    chains = _grid(
        base,
        transform=["log2", "boxcox"],
        normalize=[*skip, *coded("normalize")],
        center=[None, *coded("center")],
        scale=[None, *coded("scale")],
        impute=impute,
    )
    return chains + _grid(base, transform=["vsn"], impute=impute)


def _careful(default: Workflow, is_ratios: bool = False) -> list[Workflow]:
    """Normalizations × imputations × tests, with each test's fold-change threshold."""
    is_counts = bool(default.params["transform"].get("pseudocount"))
    # Only in intensities does a gap mean a low value.
    gaps_are_low = not (is_counts or is_ratios)
    starts = _grid(default, normalize=_normalizations(default, is_ratios))
    if default.transform == "log2" and gaps_are_low:
        starts.append(default.replace(transform="vsn", normalize=None))
    limma = _thresholds({"method": "limma", "trend": not is_ratios})
    found = [default]
    for start in starts:
        found += _grid(start, impute=_IMPUTATIONS if gaps_are_low else [None], test=[*limma, "welch"])
        found += _grid(start, impute=["downshift" if gaps_are_low else None], test=[_ANPELA_TEST])
        if gaps_are_low and start.transform != "vsn":
            found += _grid(start, impute=[None], test=_thresholds({"method": "dropout"}))
    if is_counts:  # This test finds the samples' depths itself, whatever the normalization.
        found += _grid(default, impute=[None], test=_thresholds({"method": "counts"}))
    return found


def _normalizations(default: Workflow, is_ratios: bool) -> list[Choice]:
    found: list[Choice] = ["center_ratios", "mode", "median", None] if is_ratios else [*_NORMALIZATIONS]
    if default.params["transform"].get("pseudocount"):
        found += ["tmm", "tic"]
    if default.rollup == "maxlfq":
        found.append("stepwise")
    if default.normalize and methods.get("normalize", default.normalize).uses_background:
        found.append(default.to_dict()["normalize"])
    return found


def _thresholds(test: Mapping[str, object]) -> list[dict[str, object]]:
    return [{**test, "min_fold_change": fold} for fold in _FOLD_CHANGES]


def default_space(
    comparison: GroupComparison, default: Workflow, assumptions: str | Iterable[str], subjects: str | None
) -> list[Workflow]:
    """List the workflows of the default space that suit these data.

    If the model takes the runs of `subjects` for independent, the default's rivals average those runs.
    """
    held, base = _held(assumptions), default
    if subjects and not default.average_by and _can_average(comparison, subjects):
        base = default.replace(average_by=subjects)
    found = [default, *_careful(base, holds_ratios(comparison.ds))]
    return _suitable(_allowed(found, held), comparison, default)


def rivals_of_plan(comparison: GroupComparison, planned: Workflow, held: set[str]) -> list[Workflow]:
    """List the variants of a plan's workflow that keep its safeguards.

    They impute nothing new, keep its weights, variances and averaging, and have the log2 standard errors
    that the strict tier needs. A normalization on the background, and the test for counts, have no rival.
    """
    normalization = planned.normalize and methods.get("normalize", planned.normalize)
    normalizations = [planned.to_dict()["normalize"]]
    if not (normalization and normalization.uses_background) and planned.test != "counts":
        normalizations += [name for name in _normalizations(planned, holds_ratios(comparison.ds)) if name]
    test, options = methods.get("test", planned.test), planned.params["test"]
    tests = [{"method": test.name, **options}]
    if test.name == "dropout":  # Its sibling, which leaves the gaps out.
        tests.append({"method": "limma", **options})
    if "min_fold_change" in options and options["min_fold_change"] is None:
        tests = [variant for each in tests for variant in _thresholds(each)]
    rivals = [
        each
        for each in _grid(planned, normalize=normalizations, test=tests)
        if needs(each) <= held | needs(planned)
    ]
    return _suitable(list(dict.fromkeys([planned, *rivals])), comparison, planned)


def _can_average(comparison: GroupComparison, subjects: str) -> bool:
    """Averaging must leave replicates, and the columns that the model needs."""
    try:
        averaged = comparison.on(pp.average_replicates(layers.take(comparison.ds, np.arange(1)), subjects))
        return len(averaged.model.matrix) > averaged.model.matrix.shape[1] and all(
            side.sum() > 1 for side in averaged.sides
        )
    except DesignError:
        return False


def _suitable(found: list[Workflow], comparison: GroupComparison, default: Workflow) -> list[Workflow]:
    """Keep the default, and the workflows that can run on these data in reasonable time."""
    ds, model = comparison.ds, comparison.model
    design = build_design(ds, comparison.pair, model)
    is_large = comparison.compared.sum() > _MAX_SAMPLES_IF_EXPENSIVE

    def suits(workflow: Workflow) -> bool:
        # A random term turns limma into the mixed model, which leaves imputed values out again.
        test = choose_test(workflow.test, {}, model)[0]
        if model.random and workflow.impute not in (None, default.impute):
            return False
        used = [test, *(method for method in declarations(workflow) if method.step != "test")]
        return not any(
            method.why_unsuitable(ds, design) or (method.expensive and is_large) for method in used
        )

    return [workflow for workflow in found if workflow == default or suits(workflow)]
