"""Carrying out a plan: process, test, check, and write the code that repeats it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from proteonb import methods
from proteonb._core.history import plain
from proteonb._core.messages import counted, silenced
from proteonb._core.sheet import as_label
from proteonb.analysis._code import analysis_code
from proteonb.analysis._decisions import Decision, Plan
from proteonb.analysis._proteome import about_adjustment, site_adjustment
from proteonb.analysis._result import Result
from proteonb.analysis._study import GROUPS_ONLY, Study
from proteonb.analysis._testing import Tester
from proteonb.dataset import Dataset
from proteonb.design._check import Check, by_urgency
from proteonb.design._checks import run_checks
from proteonb.design._contrasts import Question, is_overall, pose, read_contrasts
from proteonb.design._model import Model, build_model
from proteonb.numerics.jit import blas_for
from proteonb.tl._checks import allowances

_READING = ("read", "samples", "transform")


def run_study(study: Study, proteins: Dataset | None = None) -> Result:
    """Process and test a planned study. Sites are adjusted for `proteins`."""
    decisions, checks = list(study.decisions), list(study.input.checks)
    with silenced(), blas_for(study.ds.to_numpy("raw")):
        processed = study.workflow.apply(study.ds)
        model, questions, unreplicated = _pose(processed, study)
        adjustment = None
        if proteins is not None and len(unreplicated) < len(questions):
            adjustment = site_adjustment(processed, proteins, study)
        findings = study.survey.findings
        together = [] if study.workflow.average_by else [*findings.replicates, *findings.copies]
        tester = Tester(processed, study.workflow, together, adjustment)
        table, tiers = tester.table(model, questions, unreplicated)
        if adjustment is not None:
            for name, column in pd.concat(adjustment.columns.values()).items():
                table[name] = column.to_numpy()
            decision, about_sites = about_adjustment(adjustment, table)
            decisions.append(decision)
            checks += about_sites
        checks += _checks(study, processed, model, questions, table)
    return Result(
        table=table,
        checks=by_urgency(checks),
        plan=Plan(decisions),
        workflow=study.workflow,
        design=study.design,
        dataset=processed,
        code=_code(study, decisions, has_proteome=proteins is not None),
        control=study.control,
        input=study.input.ds,
        ranking=study.ranking,
        _tiers=tiers,
        _arguments={**_arguments(study), "proteins": proteins},
    )


def _pose(processed: Dataset, study: Study) -> tuple[Model, list[Question], set[str]]:
    """Give the model, the questions, and the labels of those with a group of one independent sample."""
    design = None if study.design == GROUPS_ONLY and study.term is None else study.design
    if study.term is None and not is_overall(study.contrast):
        sizes = dict(zip(processed.groups, np.bincount(processed.group_codes()), strict=True))
        alone = {group for group, size in sizes.items() if min(size, study.survey.n_replicates(group)) < 2}
        questions = read_contrasts(processed, study.contrast)
        unreplicated = {question.label for question in questions if alone.intersection(question.groups)}
        if len(unreplicated) == len(questions):
            return build_model(processed), questions, unreplicated
        if unreplicated and study.by is None:
            return build_model(processed, design), questions, unreplicated
    return *pose(processed, study.contrast, design, term=study.term, by=study.by), set()


def _checks(
    study: Study, processed: Dataset, model: Model, questions: list[Question], table: pd.DataFrame
) -> list[Check]:
    workflow = study.workflow
    test = methods.get("test", workflow.test)
    allowed = allowances(processed, model, test, workflow.params["test"], averaged=bool(workflow.average_by))
    checks = run_checks(study.survey, study.pairs, allowed, questions)
    n_imputed = int(processed.imputed_mask().sum())
    if n_imputed and not test.models_depth:
        message = (
            f"The workflow imputed {counted(n_imputed, 'value')}, which the test takes for measurements. "
            "Calls that rest on them can be false, or have the wrong sign. Check them, or leave the gaps "
            "as they are."
        )
        checks.append(Check("imputation", "warning", message))
    if study.ranking is not None:
        checks += [Check("ranking", "warning", text) for text in study.ranking.cautions]
    # What had to be assumed about the table or its scale can make every number wrong, so it is a warning.
    assumed = [text for step in processed.history if step.step in _READING for text in step.cautions]
    checks += [Check("reading", "warning", text) for text in dict.fromkeys(assumed)]
    cautions = [text for step in processed.history if step.step not in _READING for text in step.cautions]
    cautions += [text for record in table.attrs["tests"] for text in record["cautions"]]
    return checks + [Check("processing", "note", text) for text in dict.fromkeys(cautions)]


def _arguments(study: Study) -> dict[str, Any]:
    return {
        "contrast": study.contrast,
        "term": study.term,
        "by": study.by,
        "control": study.control,
        "exclude": study.left_out,
        "keep": study.kept or None,
        "design": study.design,
    }


def _code(study: Study, decisions: list[Decision], *, has_proteome: bool) -> str:
    arguments = _arguments(study)
    stated = {name: repr(_as_literal(value)) for name, value in arguments.items() if value is not None}
    if has_proteome:
        stated["proteins"] = "proteins"
    return analysis_code(study.input.code, decisions, study.workflow, stated)


def _as_literal(value: Any) -> Any:
    """Keep pairs as tuples, which is how a user writes them."""
    if isinstance(value, tuple) and len(value) == 2 and np.isscalar(value[0]):
        return tuple(map(as_label, value))
    if isinstance(value, list | tuple):
        return [_as_literal(each) for each in value]
    return plain(value)
