"""The registry of methods.

A method is declared once. The API, `Workflow`, the ranking, the widgets, the CLI and the docs read that
declaration, and a function that you `register` is used everywhere that the built-in ones are.

Examples
--------
>>> import proteonb as pn
>>> pn.methods.get("normalize", "median").code
'MED'
"""

from proteonb._core.parameters import Parameter
from proteonb.design._design import Design
from proteonb.methods import (  # noqa: F401
    _batch,
    _counts,
    _differential,
    _dropout,
    _impute,
    _mixed,
    _normalize,
    _normalize_curves,
    _rollup,
    _standardize,
    _transform,
)
from proteonb.methods._declaration import Method
from proteonb.methods._interface import Context, Outcome, TestResult
from proteonb.methods._plugins import load_plugin
from proteonb.methods._registry import STEPS, available, get, register, table, unregister
from proteonb.numerics.scales import Scale

__all__ = [
    "STEPS",
    "Context",
    "Design",
    "Method",
    "Outcome",
    "Parameter",
    "Scale",
    "TestResult",
    "available",
    "get",
    "load_plugin",
    "register",
    "table",
    "unregister",
]
