"""The model of a planned study, and the questions that its table answers."""

from __future__ import annotations

import numpy as np

from proteonb._core import layers
from proteonb._core.messages import listing
from proteonb.analysis._study import Study
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Question, is_overall, pose, read_contrasts, term_question
from proteonb.design._factors import Conditions, factor_of, factors_of
from proteonb.design._formula import GROUPS_ONLY
from proteonb.design._model import Model, build_model
from proteonb.design._variables import cell_labels
from proteonb.errors import DesignError


def pose_study(processed: Dataset, study: Study) -> tuple[Model, list[Question], set[str]]:
    """Give the model, the questions, and the labels of those with a group of one independent sample."""
    request = study.request
    if not request.planned:
        asked = request.contrast, request.design, request.covariates, request.term, request.by
        return *pose(processed, *asked), set()
    design = None if study.design == GROUPS_ONLY and request.term is None else study.design
    if request.term is None:
        sizes = dict(zip(processed.groups, np.bincount(processed.group_codes()), strict=True))
        alone = {group for group, size in sizes.items() if min(size, study.survey.n_replicates(group)) < 2}
        if is_overall(study.contrast):
            if len(processed.groups) - len(alone) < 2:
                raise DesignError(
                    f"A test needs replicates in two groups or more, and {listing(sorted(alone))} has one "
                    "sample. Compare pairs of groups to get their fold changes."
                )
            return *pose(processed, study.contrast, design, by=request.by), set()
        questions = read_contrasts(processed, study.contrast)
        unreplicated = {question.label for question in questions if alone.intersection(question.groups)}
        if len(unreplicated) == len(questions):
            return build_model(processed), questions, unreplicated
        if unreplicated and request.by is None:
            return build_model(processed, design), questions, unreplicated
    model, questions = pose(processed, study.contrast, design, term=request.term, by=request.by)
    if request.term is not None:
        questions = [
            term_question(processed, model, str(questions[0].term), _baselines(processed, study, model))
        ]
    return model, questions, set()


def _baselines(processed: Dataset, study: Study, model: Model) -> dict[str, str]:
    """Take each factor's effects from its control, its earliest level, or else its first in the sheet."""
    sheet, order = layers.sample_table(processed), study.request.order or ()
    factors = (factor_of(name, name, cell_labels(sheet[name]), order) for name in model.blocks)
    return {"group": study.control, **{factor.column: factor.baseline for factor in factors}}


def conditions_of(processed: Dataset, study: Study, model: Model) -> Conditions | None:
    """Give the conditions that a planned study's model tells apart, unless it has no factor."""
    if not study.request.planned or not len(model.group_means):
        return None
    reference, order = study.reference, study.request.order or ()
    factors = factors_of(processed, study.survey.terms, model, reference.group, reference.is_known, order)
    return Conditions.of(factors, processed, model) if factors else None
