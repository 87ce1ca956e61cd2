"""Letting other workflows compete with the planned one."""

from __future__ import annotations

from dataclasses import replace

from proteonb._core.messages import silenced
from proteonb.analysis._decisions import Decision
from proteonb.analysis._study import Study
from proteonb.assess._rank import rank_against_plan
from proteonb.errors import DesignError


def with_best_workflow(study: Study) -> Study:
    """Rank workflows on the first contrast, and take one that clearly beats the plan's."""
    if not study.pairs:
        raise DesignError("rank=True judges workflows on a pair of groups. Name one as the contrast.")
    with silenced():
        ranking = rank_against_plan(study.ds, study.pairs[0], study.design, study.workflow)
    if ranking.best != study.workflow:
        study = study.with_workflow(ranking.best, "The ranking chose it.")
    decision = Decision("ranking", ranking.best.describe(), ranking.reason, "rank=False")
    return replace(study, decisions=[*study.decisions, decision], ranking=ranking)
