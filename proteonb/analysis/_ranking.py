"""Letting other workflows compete with the planned or the stated one."""

from __future__ import annotations

from dataclasses import replace

from proteonb._core.messages import silenced
from proteonb.analysis._study import Study
from proteonb.errors import DesignError


def with_best_workflow(study: Study) -> Study:
    """Rank workflows on the first contrast, and take one that clearly beats the study's."""
    from proteonb.assess._rank import rank, rank_against_plan

    request, workflow = study.request, study.workflow
    if request.planned and not study.pairs:
        raise DesignError("rank=True judges workflows on a pair of groups. Name one as the contrast.")
    with silenced():
        if request.planned:
            ranking = rank_against_plan(study.ds, study.pairs[0], study.design, workflow)
        else:
            ranking = rank(
                study.ds,
                request.contrast,
                default=workflow,
                fdr=request.fdr,
                seed=workflow.seed,
                design=request.design,
                covariates=request.covariates,
            )
    return replace(study, ranking=ranking)
