"""Registering methods and looking them up."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any, TypeVar

import pandas as pd

from proteonb._core.messages import check_choice, unknown
from proteonb._core.parameters import Parameter
from proteonb.errors import MethodError
from proteonb.methods._declaration import Method

F = TypeVar("F", bound=Callable[..., object])

# A method's name; or a mapping of "method" and parameters; or a (name, parameters) pair; or None to skip.
Choice = str | Mapping[str, object] | tuple[str, Mapping[str, object]] | None
# Parameters by step and method's name.
Defaults = Mapping[tuple[str, str], Mapping[str, object]]

STEPS = ("transform", "normalize", "rollup", "center", "scale", "batch", "impute", "test")
_INJECTED = ("context", "design")
_methods: dict[str, dict[str, Method]] = {step: {} for step in STEPS}
# Built-in methods that a published model registers, by step. Those modules import this one, so they are
# loaded by name when the step's full list is first needed.
_MODEL_MODULES = {"normalize": ("proteonb.ion_bias._method",)}


def register(
    step: str,
    name: str,
    *,
    title: str = "",
    description: str = "",
    code: str | None = None,
    assumption: str | None = None,
    citation: str = "",
    parameters: Mapping[str, Parameter] | None = None,
    random: bool = False,
    levels: tuple[str, ...] = ("protein", "ion", "psm"),
    input_scales: tuple[str, ...] | None = None,
    normalizes: bool = False,
    imputes_low: bool = False,
    supports_covariates: bool = True,
    supports_overall: bool = True,
    supports_random: bool = False,
    shift_invariant: bool = False,
    expensive: bool = False,
    models_depth: bool = False,
    uses_background: bool = False,
) -> Callable[[F], F]:
    """Declare a function as a method; use it as a decorator.

    The function gets its own copy of the proteins × samples array, with NaN for gaps, and returns an array
    of that shape or an `Outcome`. A test returns p-values or a `TestResult`. Parameters called ``context``
    and ``design`` receive a `Context` and a `Design`; all others need defaults. Registering your own name
    again replaces it, so a cell can be run twice.

    Parameters
    ----------
    step
        One of `STEPS`.
    name
        What users call it.
    title
        Its name in prose, such as "median normalization".
    description
        One line. The default is the docstring's first.
    code
        ANPELA's three letters, if it has them.
    assumption
        What it relies on: ``"A"`` (all proteins matter equally), ``"B"`` (every sample has the same overall
        abundance) or ``"C"`` (most proteins do not change).
    citation
        Its source, for the report's methods paragraph.
    parameters
        Descriptions and limits of the parameters.
    random
        Whether it uses ``context.seed``, which is then recorded.
    levels
        The levels of data that it applies to. A method for proteins also takes sites.
    input_scales
        The names of the scales that it can work on, such as ``("log2",)``; by default any.
    normalizes
        For a transformation: it also makes the samples comparable, so it is not repeated after a roll-up.
    imputes_low
        For an imputation: it takes a gap to mean low abundance.
    supports_covariates, supports_overall, supports_random
        For a test: whether it can adjust for covariates, answer other questions than a pair of groups, and
        fit random terms. Such designs are otherwise refused before the function is called.
    shift_invariant
        For a test: centring a protein does not change its result, so the ranking can reuse one.
    expensive
        The method is slow. The ranking screens with a quicker test, and its default space leaves the method
        out for large studies.
    models_depth
        For a test: it uses no imputed value, and allows for how deeply each sample was measured.
    uses_background
        For a normalization: it holds when most proteins are enriched, as in a pull-down.

    Examples
    --------
    >>> import numpy as np, proteonb as pn
    >>> @pn.methods.register("normalize", "upper_quartile", assumption="B")
    ... def upper_quartile(values, share=0.75):
    ...     "Equalize an upper quantile."
    ...     level = np.nanquantile(values, share, axis=0)
    ...     return values - level + level.mean()
    >>> pn.Workflow(normalize="upper_quartile").normalize
    'upper_quartile'
    >>> pn.methods.unregister("normalize", "upper_quartile")
    """
    declared = dict(locals())  # Each argument is a field of Method.
    check_choice("step", step, STEPS)
    check_choice("assumption", assumption, ("A", "B", "C", None))
    if not isinstance(name, str) or not name.isidentifier() or name.casefold() in ("non", "none"):
        raise MethodError(f"A method needs a name of letters, digits and underscores, not {name!r}.")

    def declare(function: F) -> F:
        if not _is_own(function):
            _load_models(step)
        _refuse_if_built_in(step, name)
        if code and any(other.code == code and other.name != name for other in _methods[step].values()):
            raise MethodError(f"The code {code!r} is taken by another {step} method. Choose another.")
        _methods[step][name] = replace(
            Method(function=function, **declared),
            title=title or name,
            description=description or (inspect.getdoc(function) or "").partition("\n")[0],
            parameters=_parameters(function, parameters or {}),
        )
        return function

    return declare


def _parameters(function: Callable[..., object], declared: Mapping[str, Parameter]) -> dict[str, Parameter]:
    found = {}
    for name, argument in list(inspect.signature(function).parameters.items())[1:]:
        if name in _INJECTED or argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
            continue
        if argument.default is argument.empty:
            raise MethodError(f"The parameter {name!r} needs a default value.")
        if name in ("method", "seed"):
            raise MethodError(f"A method's parameter cannot be called {name!r}. The seed is context.seed.")
        spec = declared.get(name, Parameter())
        kind = spec.kind or (None if argument.default is None else type(argument.default))
        found[name] = replace(spec, kind=kind, default=argument.default)
    for name in declared:
        check_choice("parameter", name, found)
    return found


def is_built_in(method: Method) -> bool:
    """Tell proteonb's own methods from users'."""
    return _is_own(method.function)


def _is_own(function: Callable[..., object]) -> bool:
    module = getattr(function, "__module__", None) or ""
    return module.startswith("proteonb.") and module != __name__


def _load_models(step: str) -> None:
    for module in _MODEL_MODULES.get(step, ()):
        import_module(module)


def _refuse_if_built_in(step: str, name: str) -> None:
    if name in _methods[step] and is_built_in(_methods[step][name]):
        raise MethodError(f"{name!r} is a built-in {step} method and cannot be replaced. Use another name.")


def adopt(method: Method) -> None:
    """Register a user's method that was declared in another process."""
    _methods[method.step][method.name] = method


def unregister(step: str, name: str) -> None:
    """Remove a method that you registered.

    Examples
    --------
    >>> _ = register("normalize", "unchanged")(lambda values: values)
    >>> unregister("normalize", "unchanged")
    >>> "unchanged" in [method.name for method in available("normalize")]
    False
    """
    name = get(step, name).name
    _refuse_if_built_in(step, name)
    del _methods[step][name]


def available(step: str | None = None) -> list[Method]:
    """List the methods of one step, or of all.

    Examples
    --------
    >>> "log2" in [method.name for method in available("transform")]
    True
    """
    check_choice("step", step or STEPS[0], STEPS)
    steps = [step] if step else STEPS
    for name in steps:
        _load_models(name)
    return [method for name in steps for method in _methods[name].values()]


def get(step: str, name: str) -> Method:
    """Look a method up by its name or its ANPELA code.

    Examples
    --------
    >>> get("transform", "LOG").name
    'log2'
    """
    check_choice("step", step, STEPS)
    if method := _find(step, name):
        return method
    message = unknown(f"{step} method", name, _methods[step])
    if other := next((other for other in STEPS if _find(other, name)), None):
        message += f" {name!r} belongs to the {other} step."
    raise MethodError(message)


def _find(step: str, name: object) -> Method | None:
    if not isinstance(name, str):
        return None
    if name in _methods[step]:
        return _methods[step][name]
    for method in available(step):
        if name.casefold() in (method.name.casefold(), (method.code or method.name).casefold()):
            return method
    return None


def split_choice(step: str, choice: Choice) -> tuple[Any, Mapping[str, object]]:
    """Separate the method's name from the parameters that a choice states."""
    if isinstance(choice, Mapping):
        if "method" not in choice:
            raise MethodError(f"The {step} settings {dict(choice)!r} need a 'method' entry.")
        return choice["method"], {name: value for name, value in choice.items() if name != "method"}
    if isinstance(choice, tuple | list) and len(choice) == 2 and isinstance(choice[1], Mapping):
        return choice[0], choice[1]
    return choice, {}


def choose(
    step: str, choice: Choice, params: Mapping[str, object] | None = None, *, defaults: Defaults | None = None
) -> tuple[Method | None, dict[str, Any]]:
    """Resolve a user's choice into a method and all its parameters.

    Keywords in `params` override the choice's own settings, and those override the method's `defaults`.
    """
    name, settings = split_choice(step, choice)
    given = {**settings, **(params or {})}
    if name is None or (isinstance(name, str) and name.casefold() in ("non", "none")):
        if given:
            raise MethodError(f"The {step} step is skipped, so it takes no parameter {next(iter(given))!r}.")
        return None, {}
    method = get(step, name)
    return method, method.resolve({**(defaults or {}).get((step, method.name), {}), **given})


def table(step: str | None = None) -> pd.DataFrame:
    """Tabulate the methods with their codes, assumptions, parameters and citations.

    Examples
    --------
    >>> table("transform").loc[0, "name"]
    'log2'
    """
    columns = ("step", "name", "code", "assumption", "description", "citation")
    return pd.DataFrame(
        {
            **{column: getattr(method, column) or "" for column in columns},
            "parameters": ", ".join(f"{name}={spec.default!r}" for name, spec in method.parameters.items()),
        }
        for method in available(step)
    )
