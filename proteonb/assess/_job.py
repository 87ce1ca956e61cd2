"""A ranking's work, cut into tasks that any worker can do in any order with the same result."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby
from typing import NamedTuple

import cloudpickle
import numpy as np

from proteonb import methods
from proteonb.assess._comparison import GroupComparison, Pipeline, Tested, WorkflowTester, quietly
from proteonb.assess._diagnostics import Diagnostics
from proteonb.assess._planting import Planter
from proteonb.assess._spaces import declarations
from proteonb.assess._truth import accuracy
from proteonb.dataset import Dataset
from proteonb.errors import Message, ProteonbError
from proteonb.methods._interface import NO_SHORTCUTS, Shortcuts
from proteonb.methods._registry import adopt, is_built_in
from proteonb.numerics import Array, summaries
from proteonb.numerics.jit import single_threaded, thread_pools
from proteonb.workflow import STAGES, Workflow, stage_key

# Numbers by the criterion's name, or a message under "error".
Scores = Mapping[str, float | str]
# By the kind of data, the number of the copy and the workflow's place in the job.
Results = dict[tuple[str, int, int], Scores]
_MAX_TASK = 48
# Beside so many true changes only a steady flow of false calls matters, and a few mixings show that.
_MANY_CHANGES, _FEW_NULLS = 100, 4


class Task(NamedTuple):
    """Some workflows on one version of the data: "real", or a "screening", "planted" or "null" copy.

    "exact" is the real data again, without shortcuts.
    """

    kind: str
    number: int
    workflows: tuple[int, ...]


@dataclass(frozen=True)
class RankingJob:
    """Everything that a worker needs. Users' own methods travel with it.

    Unless it is `exhaustive`, workflows may be stopped early, and tests take `shortcuts`.
    """

    comparison: GroupComparison
    planter: Planter | None
    workflows: Sequence[Workflow]
    expected: Array | None
    fdr: float
    splits: int
    seed: int
    own_methods: tuple[methods.Method, ...]
    exhaustive: bool = False

    @cached_property
    def _keys(self) -> list[tuple[str, ...]]:
        return [tuple(stage_key(workflow, stage) for stage in STAGES) for workflow in self.workflows]

    @property
    def n_nulls(self) -> int:
        """How many mixings of the groups to score."""
        if self.planter is None:
            return 0
        is_settled_by_few = self.planter.n_true >= _MANY_CHANGES and not self.exhaustive
        return min(len(self.planter.nulls), _FEW_NULLS) if is_settled_by_few else len(self.planter.nulls)

    def shortcuts(self, kind: str) -> Shortcuts:
        """Give the shortcuts that tests may take on one kind of data."""
        if self.exhaustive or kind == "exact":
            return NO_SHORTCUTS
        similar = self.planter.depth.gaps if self.planter and kind != "real" else None
        return Shortcuts(coarse_search=True, similar_gap_model=similar)

    def tasks(self, kind: str, number: int, chosen: Sequence[int]) -> list[Task]:
        """Group workflows that share their normalization, which a task then does once."""
        # Within a branch, those with one scaling stay together: their centrings can share a test.
        ordered = sorted(
            chosen, key=lambda at: (self._keys[at][:2], str(self.workflows[at].scale), self._keys[at])
        )
        branches = [list(branch) for _, branch in groupby(ordered, lambda index: self._keys[index][:2])]
        return [
            Task(kind, number, tuple(branch[at : at + _MAX_TASK]))
            for branch in branches
            for at in range(0, len(branch), _MAX_TASK)
        ]

    def run(self, task: Task) -> list[Scores]:
        """Score a task's workflows. One that fails gets its reason, and the rest go on."""
        for method in self.own_methods:
            adopt(method)
        with quietly(), single_threaded(), thread_pools().limit(limits=1):
            scorer = _Scorer(self, task)
            rows: list[Scores] = []
            for index in task.workflows:
                try:
                    rows.append(scorer.score(self.workflows[index], self._keys[index]))
                except Exception as error:
                    cause = "" if isinstance(error, ProteonbError) else f"{type(error).__name__}: "
                    rows.append({"error": f"{cause}{Message.of(error).cause}"})
            return rows


def own_methods(workflows: Sequence[Workflow]) -> tuple[methods.Method, ...]:
    """Collect the registered methods in these workflows that are not proteonb's."""
    used = {(method.step, method.name): method for each in workflows for method in declarations(each)}
    return tuple(used[key] for key in sorted(used) if not is_built_in(used[key]))


class _Scorer:
    """Scores workflows one after another, keeping what the next may share with the last."""

    def __init__(self, job: RankingJob, task: Task) -> None:
        self._job, self._kind, self._comparison = job, task.kind, job.comparison
        if job.planter and task.kind in ("screening", "planted"):
            self._planted = job.planter.plant(task.number)
            self._comparison = self._planted.comparison
        elif job.planter and task.kind == "null":
            self._comparison = job.planter.null(task.number)
        self._pipeline = Pipeline(self._comparison.ds)
        self._tester = WorkflowTester(self._comparison, job.shortcuts(task.kind))
        self._diagnostics: Diagnostics | None = None
        self._precision: dict[tuple[str, ...], dict[str, float]] = {}
        self._tested: dict[tuple[Hashable, ...], Tested] = {}
        self._scores: dict[tuple[Hashable, ...], Scores] = {}

    def score(self, workflow: Workflow, keys: tuple[str, ...]) -> Scores:
        if self._kind == "screening" and methods.get("test", workflow.test).expensive:
            # Screening only has to sort the processing steps, and a moderated t does that quickly.
            workflow = workflow.replace(test="limma")
        job, processed = self._job, self._pipeline.apply(workflow)
        twin = self._twin_key(workflow, processed)
        tested = self._tested.get(twin) or self._tester.test(processed, workflow)
        if twin:
            self._tested[twin] = tested
        if self._kind == "null":
            return {"n_calls": int((tested.fdr < job.fdr).sum())}
        if self._kind in ("screening", "planted"):
            return self._planted.recovery(tested, job.fdr)
        if self._diagnostics is None or self._diagnostics.processed is not processed:
            self._diagnostics = Diagnostics(self._comparison, processed, job.splits, job.seed)
        if keys[:-1] not in self._precision:  # Precision is judged before the imputation.
            self._precision[keys[:-1]] = self._diagnostics.precision_scores
        precision = self._precision[keys[:-1]]
        scores = self._scores.get(twin) or self._diagnostics.scores(tested, job.fdr, precision)
        if twin:
            self._scores[twin] = scores
        against_truth = {} if job.expected is None else accuracy(tested, job.expected, job.fdr)
        return {**scores, **precision, **against_truth}

    @staticmethod
    def _twin_key(workflow: Workflow, processed: Dataset) -> tuple[Hashable, ...]:
        """Identify the results of a slow test that centring a protein does not change; empty for other tests.

        Criteria B to D do not change with it either.
        """
        test = methods.get("test", workflow.test)
        if not (test.expensive and test.shift_invariant):
            return ()
        return _key_without_levels(processed), test.name, repr(workflow.params["test"]), workflow.seed


def _key_without_levels(processed: Dataset) -> tuple[int, str, int]:
    """Identify a matrix, whatever constant was added to each of its proteins."""
    columns, scale = np.ascontiguousarray(processed.to_numpy().T), processed.scale_of()
    below_maximum = np.fmax.reduce(columns) - columns
    typical_distance = summaries.mean(below_maximum) or 1.0
    # Six digits are coarse enough that rounding errors almost never part two equal matrices.
    rounded = np.fmax(np.rint(below_maximum * (1e6 / typical_distance)), -1)  # A gap becomes −1.
    # The fold changes depend on how each protein was scaled.
    scaling = np.ones(processed.shape[0]) if scale.undo is None else scale.undo[:, 1]
    return hash(rounded.tobytes()), f"{typical_distance:.6g}", hash(scaling.astype(np.float32).tobytes())


_unpack = lru_cache(maxsize=1)(cloudpickle.loads)


def run_packed(packed: bytes, task: Task) -> list[Scores]:
    """Run a task of a pickled job, which is unpacked only once."""
    return _unpack(packed).run(Task(*task))
