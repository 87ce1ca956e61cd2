"""The sets of workflows that can be ranked, and the assumptions that narrow them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

from proteonb import methods
from proteonb._core.files import PathLike, read_yaml
from proteonb._core.messages import check_choice
from proteonb.dataset import Dataset
from proteonb.design.internal import Design
from proteonb.errors import MethodError
from proteonb.methods.internal import is_built_in
from proteonb.workflow import Workflow, stated_settings

Space = PathLike | Mapping[str, Any] | Iterable[Any]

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
        found = _anpela(default, held) if space == "anpela" else _careful(default)
    elif isinstance(space, Mapping):
        found = _grid(
            default,
            **{key: value if isinstance(value, list | tuple) else [value] for key, value in space.items()},
        )
    elif isinstance(space, Iterable):
        found = [default.replace(**stated_settings(workflow)) for workflow in space]
    else:
        raise MethodError(f"A space is a name, a grid or a list of workflows, not {space!r}.")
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


def _grid(default: Workflow, /, **choices: Sequence[Any]) -> list[Workflow]:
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


def _careful(default: Workflow) -> list[Workflow]:
    """Normalizations × imputations × tests, with each test's fold-change threshold."""
    is_counts = bool(default.params["transform"].get("pseudocount"))
    normalizations: list[Any] = [*_NORMALIZATIONS, *(("tmm", "tic") if is_counts else ())]
    if default.rollup == "maxlfq":
        normalizations.append("stepwise")
    starts = _grid(default, normalize=normalizations)
    if default.transform == "log2" and not is_counts:
        starts.append(default.replace(transform="vsn", normalize=None))
    limma, dropout = (
        [{"method": test, "min_fold_change": fold} for fold in _FOLD_CHANGES] for test in ("limma", "dropout")
    )
    found = [default]
    for start in starts:
        found += _grid(start, impute=[None] if is_counts else _IMPUTATIONS, test=[*limma, "welch"])
        found += _grid(start, impute=[None if is_counts else "downshift"], test=[_ANPELA_TEST])
        found += [] if is_counts or start.transform == "vsn" else _grid(start, impute=[None], test=dropout)
    return found


def suits(workflow: Workflow, ds: Dataset, design: Design) -> bool:
    """Tell whether a workflow of the default space can run on these data, and in reasonable time."""
    is_large = (design.numerator | design.denominator).sum() > _MAX_SAMPLES_IF_EXPENSIVE
    return not any(
        method.why_unsuitable(ds, design) or (method.expensive and is_large)
        for method in declarations(workflow)
    )
