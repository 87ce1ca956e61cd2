"""Carrying out a plan: process, test and check."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from proteonb import methods
from proteonb._core import layers
from proteonb._core.messages import silenced
from proteonb.analysis import _checking as checking
from proteonb.analysis._alternatives import no_alternatives, try_alternatives
from proteonb.analysis._answers import Answers
from proteonb.analysis._checking_table import about_numbered_subjects, about_table
from proteonb.analysis._decisions import Decision, Plan
from proteonb.analysis._own_normalization import about_replaced
from proteonb.analysis._posing import pose_study
from proteonb.analysis._proteome import about_adjustment, check_proteome, site_adjustment
from proteonb.analysis._ranking import with_best_workflow
from proteonb.analysis._request import Request
from proteonb.analysis._result import Provenance, Result
from proteonb.analysis._study import Study
from proteonb.analysis._testing import Tester, Tiers
from proteonb.analysis._wording import decisions_of
from proteonb.annotations._annotated import annotate
from proteonb.annotations._load import resolve
from proteonb.annotations._organisms import organism_of_ids
from proteonb.dataset import Dataset
from proteonb.design._check import Check, by_urgency
from proteonb.design._checks import checks_of_samples_alone, run_checks
from proteonb.design._contrasts import Question
from proteonb.design._model import Model
from proteonb.design._survey import Survey
from proteonb.numerics.jit import blas_for
from proteonb.tl._checks import allowances, check_test
from proteonb.workflow import Workflow

if TYPE_CHECKING:
    from proteonb.assess import Ranking


def run_study(study: Study) -> Result:
    """Process, test and check a planned study."""
    request = study.request
    if request.proteins is not None:
        check_proteome(study.ds, request.proteins)
    annotations = resolve(request.annotations) if request.annotations else None
    if request.rank:
        study = with_best_workflow(study)
    decisions, checks = decisions_of(study), [*study.input.checks, *study.surveyed.selection.checks]
    checks += about_replaced(study.input.ds, study.workflow, request)
    tiers: dict[str, Tiers] = {}
    alternatives, answers = no_alternatives(), None
    with silenced(), blas_for(study.ds.to_numpy("raw")):
        processed = study.workflow.apply(study.ds)
        if _has_nothing_to_test(study):
            table = _no_rows(processed)
            checks += checks_of_samples_alone(study.survey)
        else:
            model, questions, unreplicated = pose_study(processed, study)
            adjustment = None
            if request.proteins is not None and len(unreplicated) < len(questions):
                adjustment = site_adjustment(processed, request.proteins, study)
            tester = Tester(study, processed, adjustment)
            table, tiers = tester.table(model, questions, unreplicated)
            answers = Answers(tester, model, questions, table)
            checks += checking.about_order(answers.conditions)
            if adjustment is not None:
                decision, about_sites = about_adjustment(adjustment, table)
                decisions.append(decision)
                checks += about_sites
            alternatives, asking = try_alternatives(study, processed, table, adjustment)
            checks += [*asking, *checking.about_mixed_labels(table, tiers)]
            asked = {("model", check.column) for check in asking}  # A question says more than the note.
            found = _checks_of_model(study, processed, model, questions)
            checks += [check for check in found if (check.name, check.column) not in asked]
        if request.planned and request.design is None:
            checks += about_numbered_subjects(study.ds, request.roles or ())
        checks += checking.about_ranking(study.ranking.cautions if study.ranking else ())
        checks += _checks_of_values(study.input.ds, processed, table)
    annotated = None
    if annotations:
        processed, annotated, about_annotations = annotate(processed, table, study.design, annotations)
        table, checks = annotated.table, checks + about_annotations
        if answers is not None:  # Further answers get the names that the annotations filled in.
            answers = replace(answers, tester=replace(answers.tester, ds=processed), table=table)
    elif request.planned:
        decisions += _suggested_annotations(study.ds)
    made = Provenance(
        study.decided,
        study.input.code,
        tiers,
        study.input.proposed,
        study.reference.is_known,
        annotated,
        answers,
    )
    plan = Plan(decisions)
    return Result(
        table=table,
        checks=by_urgency(checks),
        plan=plan,
        workflow=study.workflow,
        design=study.design,
        dataset=processed,
        code=made.code(plan, tested=not table.empty),
        control=study.control,
        input=study.input.ds,
        ranking=study.ranking,
        roles=study.roles,
        alternatives=alternatives,
        _made=made,
    )


def result_of_table(
    processed: Dataset,
    table: pd.DataFrame | None,
    raw: Dataset | None = None,
    ranking: Ranking | None = None,
    cautions: Sequence[str] = (),
) -> Result:
    """Check what a user processed and tested step by step, and hold it as the result of a stated workflow.

    Its workflow is known only if a ranking chose it, so it has no code. `cautions` are a ranking's.
    """
    table, raw = _no_rows(processed) if table is None else table, processed if raw is None else raw
    records = table.attrs.get("tests")
    design = records[0]["details"].get("design") if records else None
    with silenced():
        checks = check_test(processed, table) if design else checks_of_samples_alone(Survey.of(processed))
    checks += [
        *checking.about_ranking(ranking.cautions if ranking else cautions),
        *_checks_of_values(raw, processed, table),
    ]
    workflow = ranking.best if ranking else Workflow()
    control, made = next(iter(processed.groups), ""), Provenance(Request(planned=False))
    return Result(
        table,
        by_urgency(checks),
        Plan(),
        workflow,
        design or "",
        processed,
        "",
        control,
        raw,
        ranking,
        _made=made,
    )


def _suggested_annotations(ds: Dataset) -> list[Decision]:
    """Name the organism that the ids show. Nothing is downloaded unless the user asks."""
    if (organism := organism_of_ids(layers.feature_table(ds))) is None:
        return []
    reason = f"The ids are those of {organism}, whose pathways and GO terms can be downloaded and tested."
    return [Decision("annotations", "none", reason, f"annotations={organism.name!r}")]


def _has_nothing_to_test(study: Study) -> bool:
    request = study.request
    asked = request.contrast, request.design, request.covariates, request.term, request.by
    return not study.ds.groups and not any(asked)


def _no_rows(ds: Dataset) -> pd.DataFrame:
    return pd.DataFrame(columns=["log2fc", "p_value", "fdr", "contrast"], index=ds.ids[:0])


def _checks_of_model(
    study: Study, processed: Dataset, model: Model, questions: list[Question]
) -> list[Check]:
    workflow = study.workflow
    test = methods.get("test", workflow.test)
    allowed = allowances(processed, model, test, workflow.params["test"], averaged=bool(workflow.average_by))
    checks = run_checks(study.survey, study.pairs, allowed, questions)
    return [*checks, *checking.about_imputed_values(processed, test)]


def _checks_of_values(raw: Dataset, processed: Dataset, table: pd.DataFrame) -> list[Check]:
    return [
        *checking.about_cautions(raw, processed, table),
        *about_table(raw, processed, table),
        *checking.about_imputed_plexes(processed),
        *checking.about_p_values(table),
    ]
