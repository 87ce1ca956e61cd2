"""Lending a finished result to the report's notebook, which runs in a process of its own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import cloudpickle

from proteonb import methods
from proteonb.analysis._result import Result
from proteonb.errors import MethodError
from proteonb.methods._registry import adopt, is_built_in
from proteonb.workflow import Workflow

FINISHED = ".result.pickle"


def own_methods(workflow: Workflow) -> list[methods.Method]:
    """List a workflow's methods that the user registered."""
    used = (methods.get(step, name) for step in methods.STEPS if (name := getattr(workflow, step)))
    return [method for method in used if not is_built_in(method)]


@dataclass(frozen=True)
class _Parcel:
    """Unpickles as the result alone, after it has registered the user's methods that the result names."""

    result: Result
    methods: Sequence[methods.Method]

    def __reduce__(self) -> tuple[object, ...]:
        return _unpack, (self.result, self.methods)


def _unpack(result: Result, own: Sequence[methods.Method]) -> Result:
    for method in own:
        adopt(method)
    return result


@contextmanager
def lending(result: Result | None, stage: Path) -> Iterator[None]:
    """Keep a result in the notebook's folder while it runs. Run again later, it repeats the analysis."""
    if result is not None:
        workflows = [result.workflow, *(result.ranking.workflows.values() if result.ranking else ())]
        own = {(each.step, each.name): each for workflow in workflows for each in own_methods(workflow)}
        try:
            (stage / FINISHED).write_bytes(cloudpickle.dumps(_Parcel(result, list(own.values()))))
        except TypeError as error:
            raise MethodError(
                f"Your method holds something that cannot be sent to the report's process ({error}). "
                "Create that object inside the method's function."
            ) from error
    yield
    (stage / FINISHED).unlink(missing_ok=True)
