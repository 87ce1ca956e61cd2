"""Ranking whole workflows on the user's own data."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from proteonb import methods
from proteonb._core.checks import check_seed
from proteonb._core.files import PathLike
from proteonb._core.messages import check_choice, counted, warn
from proteonb.assess import _decision as decide
from proteonb.assess import _spaces as spaces
from proteonb.assess._assumptions import judge_assumptions
from proteonb.assess._checkpoint import Checkpoint
from proteonb.assess._comparison import GroupComparison, quietly
from proteonb.assess._job import RankingJob, own_methods
from proteonb.assess._planting import Planter
from proteonb.assess._race import Race
from proteonb.assess._scoring import score_all
from proteonb.assess._table import Scoreboard
from proteonb.assess._truth import Truth, expected_changes
from proteonb.assess._workers import workers as start_workers
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Contrasts, Pair
from proteonb.errors import DataError, MethodError
from proteonb.numerics.jit import available_cores, blas_for
from proteonb.workflow import Workflow

if TYPE_CHECKING:
    from distributed import Client

_SPLITS = 10
# Values processed, over all workflows and copies, below which starting processes costs more than it saves.
_SMALL_JOB = 4e6
_DEFAULT_SPACE_SIZE = 140
# A space of up to so many workflows takes no shortcuts.
_SCORED_IN_FULL = 40
# The rounds of a race have only a few tasks each, unless the space is large.
_PROCESSES_IN_A_RACE, _WORKFLOWS_PER_PROCESS = 4, 50


@dataclass(frozen=True, repr=False)
class Ranking:
    """The result of `rank`.

    Attributes
    ----------
    table
        A row per workflow, best first, indexed by rank from 1. ``chosen`` marks `best`, and ``error`` says
        why a workflow could not be scored. ``stopped_early`` marks those that fell behind, whose planted
        scores rest on only ``n_copies`` copies. The docs page on choosing a workflow explains every score.
    best
        The workflow to use. It is the default unless another is clearly better, so it need not be the top
        row.
    reason
        Why, in a sentence.
    workflows
        The workflow of each row, by its rank.
    by, contrast, fdr
        What decided, on which comparison and at which nominal FDR.
    planting
        What criterion F planted, in words.
    simulated
        Whether the data were simulated.
    doubts
        What the data hold against the model or the chosen workflow's assumptions. `cautions` includes them.
    """

    table: pd.DataFrame
    best: Workflow
    reason: str
    workflows: dict[int, Workflow]
    by: str
    contrast: tuple[str, str]
    fdr: float
    planting: str = ""
    simulated: bool = False
    doubts: tuple[str, ...] = ()

    @property
    def cautions(self) -> list[str]:
        """What speaks against taking the chosen workflow's FDR at its word."""
        chosen = self.table[self.table["chosen"]].iloc[0]
        cautions = list(self.doubts)
        if (null_fdr := chosen.get("null_fdr", np.nan)) > 2 * self.fdr:
            cautions.append(
                f"With the groups mixed, even the chosen workflow made calls: an FDR of {null_fdr:.0%}."
            )
        if not (unplanted := chosen.get("planted_fdp", np.nan)) > 2 * self.fdr:
            return cautions
        return [
            *cautions,
            f"In the planted copies, {unplanted:.0%} of the chosen workflow's calls at {self.fdr * 100:g}% "
            "FDR had not been planted. Either it makes more false calls than that, or many proteins differ a "
            "little between the groups, by biology or by handling. Trust the larger changes most.",
        ]

    @property
    def methods_sentence(self) -> str:
        """How the workflow was chosen, for a paper's methods."""
        basis = {
            "planted": "its recovery of changes planted in the data, and its calls with the groups mixed",
            "anpela": "its ranks on the criteria of ANPELA (Tang J et al. (2020) Brief Bioinform 21:621)",
            "truth": "its recovery of the known spikes",
        }
        among = f"{len(self.table):,} on the comparison {' vs '.join(self.contrast)}"
        return f"The workflow was chosen among {among} by {basis[self.by]}."

    def __repr__(self) -> str:
        return " ".join([f"Ranking of {counted(len(self.table), 'workflow')}.", self.reason, *self.cautions])

    def _repr_html_(self) -> str:
        shown = ["workflow", "chosen", "planted_score", "rank_sum", "null_fdr", "pauc", "n_hits"]
        top = (
            self.table.filter(shown)
            .dropna(axis=1, how="all")
            .head(10)
            .to_html(float_format="{:.3g}".format, border=0)
        )
        return f"<p>{escape(repr(self))}</p><p>{escape(self.planting)}</p>{top}"


def rank(
    ds: Dataset,
    contrast: Contrasts = None,
    *,
    space: spaces.Space = "default",
    assumptions: str | Iterable[str] = "ABC",
    by: str = "planted",
    truth: Truth | None = None,
    design: str | None = None,
    covariates: Sequence[str] | None = None,
    default: Workflow | None = None,
    fdr: float = 0.05,
    copies: int = 6,
    seed: int = 0,
    executor: Executor | Client | None = None,
    workers: int | None = None,
    checkpoint: PathLike | None = None,
    exhaustive: bool = False,
    on_leaders: Callable[[pd.DataFrame], object] | None = None,
) -> Ranking:
    """Score every workflow of a space on the same proteins, and choose one.

    By default the choice rests on planted truth: copies of the data get known changes like those that the
    data seem to hold, and a workflow is judged by how well it finds them. The number of hits never decides,
    as that would be p-hacking. The copies keep the study's subjects, pairs, batches and depths, also where
    the model leaves them out. Of over 40 workflows, those that fall behind on the first copies are stopped.

    Parameters
    ----------
    ds
        The Dataset. Its raw layer is used.
    contrast
        ``("B", "A")``. Of several, the first is used; by default the second group against the first.
    space, assumptions
        Which workflows, as in `workflows`.
    by
        ``"planted"`` (criterion F); ``"anpela"`` (the sum of ranks on criteria A to E, and F is skipped); or
        ``"truth"`` (the partial ROC area on the known spikes).
    truth
        Known spikes, as in `evaluate`. They add criterion E, and do not sway a choice by ``"planted"``.
    design, covariates
        The model, as in `proteonb.tl.differential`.
    default
        The workflow to beat, which also gives the settings that the space does not vary.
    fdr
        The nominal false discovery rate.
    copies
        How many planted copies to score. More give narrower intervals.
    seed
        The seed of the copies and splits. The result does not depend on where the work runs.
    executor
        A ``dask.distributed`` client or a ``concurrent.futures`` executor, in place of local processes.
    workers
        How many local processes work; by default one per core, or as many as the job can keep busy.
    checkpoint
        A folder in which finished work is kept, so that an interrupted ranking of the same data resumes.
    exhaustive
        Score every workflow in full, and stop none early. It takes several times as long.
    on_leaders
        A function that is given the table so far, about once a second: the workflows that have a score, best
        first. Scores that are still to come are empty or absent, and no row is ``chosen`` yet.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=300).dataset
    >>> ranking = pn.assess.rank(ds, ("B", "A"), space={"normalize": ["mode", None]}, copies=3)
    >>> ranking.best.normalize
    'mode'
    """
    check_choice("basis for the ranking", by, ("planted", "anpela", "truth"))
    if by == "truth" and truth is None:
        raise MethodError("Ranking by='truth' needs the known spikes as truth=.")
    methods.Parameter(kind=int, minimum=2).check(copies, "copies")
    methods.Parameter(kind=int, minimum=1).check(workers, "workers")
    methods.Parameter(kind=float, minimum=0, maximum=1, default=0.05).check(fdr, "fdr")
    comparison, seed = GroupComparison.of(ds, contrast, design, covariates), check_seed(seed)
    if contrast is None and len(ds.groups) > 2:
        warn(f"No contrast was given, so workflows are ranked on {' vs '.join(comparison.pair)}.")
    default = default or Workflow.default_for(ds)
    options = _Options(by, truth, fdr, copies, seed, executor, workers, checkpoint, exhaustive, on_leaders)
    if isinstance(space, str) and space == "default":

        def candidates(planter: Planter | None) -> list[Workflow]:
            subjects = planter.structure.subjects if planter else None
            return spaces.default_space(comparison, default, assumptions, subjects)

        return _rank(comparison, default, candidates, _DEFAULT_SPACE_SIZE, options)
    listed = spaces.workflows(space, assumptions=assumptions, default=default)
    return _rank(comparison, default, lambda _: listed, len(listed), options)


def rank_against_plan(ds: Dataset, pair: Pair, design: str, planned: Workflow) -> Ranking:
    """Rank the variants of a plan's workflow that keep its safeguards, and whose assumptions hold."""
    comparison = GroupComparison.of(ds, pair, design, None)

    def candidates(planter: Planter | None) -> list[Workflow]:
        assert planter
        verdicts = judge_assumptions(planter)
        return spaces.rivals_of_plan(comparison, planned, set(verdicts.index[verdicts["plausible"]]))

    return _rank(
        comparison,
        planned,
        candidates,
        _DEFAULT_SPACE_SIZE,
        _Options(seed=planned.seed, default_name="the plan's workflow"),
    )


@dataclass(frozen=True)
class _Options:
    """The arguments of `rank` that say how to score, and where."""

    by: str = "planted"
    truth: Truth | None = None
    fdr: float = 0.05
    copies: int = 6
    seed: int = 0
    executor: Executor | Client | None = None
    workers: int | None = None
    checkpoint: PathLike | None = None
    exhaustive: bool = False
    on_leaders: Callable[[pd.DataFrame], object] | None = None
    default_name: str = "the default"


def _rank(
    comparison: GroupComparison,
    default: Workflow,
    list_candidates: Callable[[Planter | None], list[Workflow]],
    expected_size: int,
    options: _Options,
) -> Ranking:
    """The candidates may depend on what the Planter finds, so `expected_size` stands in for their number."""
    by, truth, fdr = options.by, options.truth, options.fdr
    expected = None if truth is None else expected_changes(truth, comparison.pair, comparison.scored)
    processes = options.workers or _useful_processes(comparison, expected_size, options)

    def report(board: Scoreboard) -> None:
        if options.on_leaders and len(leaders := decide.standings(board.table(), by)):
            options.on_leaders(leaders)

    with start_workers(options.executor, processes) as take_on:
        with quietly(), blas_for(comparison.ds.to_numpy()):
            planter = Planter.learn(comparison, default, options.seed) if by == "planted" else None
            candidates = list_candidates(planter)
        own = own_methods(candidates)
        exhaustive = options.exhaustive or len(candidates) <= _SCORED_IN_FULL
        job = RankingJob(
            comparison, planter, candidates, expected, fdr, _SPLITS, options.seed, own, exhaustive
        )
        saved = Checkpoint(options.checkpoint, job, default.to_dict())
        incumbent = candidates.index(default) if default in candidates else None
        race = Race(job, options.copies, incumbent, by)
        board = score_all(race, take_on(job), saved, report if options.on_leaders else None)

    table = board.table()
    if (table["error"] != "").all():
        raise DataError(
            f"No workflow could be scored. The first, {candidates[0].describe()}, failed: {table['error'][0]}"
        )
    if by == "planted":
        decision = decide.by_planted(table, board.per_copy(), incumbent, fdr, options.default_name)
    else:
        decision = decide.by_anpela(table) if by == "anpela" else decide.by_truth(table)
    best = candidates[decision.chosen]
    table.insert(1, "chosen", table.index == decision.chosen)
    ranks = pd.RangeIndex(1, len(table) + 1, name="rank")
    return Ranking(
        table.loc[decision.order].set_axis(ranks),
        best,
        decision.reason,
        dict(zip(ranks, (candidates[index] for index in decision.order), strict=True)),
        by,
        comparison.pair,
        fdr,
        planter.describe() if planter else "",
        bool(comparison.ds.info.get("simulated")),
        _doubts(planter, best) if planter else (),
    )


def _useful_processes(comparison: GroupComparison, n_workflows: int, options: _Options) -> int:
    """Give one process per core, but no more than the job can keep busy: each needs its own memory."""
    n_versions = options.copies if options.by == "planted" else 1
    if np.prod(comparison.ds.shape, dtype=float) * n_workflows * n_versions < _SMALL_JOB:
        return 1
    if options.by == "planted" and not options.exhaustive and n_workflows > _SCORED_IN_FULL:
        return min(available_cores(), max(n_workflows // _WORKFLOWS_PER_PROCESS, _PROCESSES_IN_A_RACE))
    return available_cores()


def _doubts(planter: Planter, best: Workflow) -> tuple[str, ...]:
    """Say what the data hold against the model, and against the assumptions of the chosen workflow."""
    doubts = [planter.structure.caution(is_averaged=bool(best.average_by))]
    if needed := sorted(spaces.needs(best) - {"A"}):
        with quietly():
            verdicts = judge_assumptions(planter).loc[needed]
        doubts += [
            f"The chosen workflow assumes that {row.assumption.lower()}, which is doubtful. {row.evidence}"
            for row in verdicts[~verdicts["plausible"]].itertuples()
        ]
    return tuple(filter(None, doubts))
