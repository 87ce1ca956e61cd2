"""The model of a planned study, and the questions that its table answers."""

from __future__ import annotations

import numpy as np

from proteonb.analysis._study import Study
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Question, is_overall, pose, read_contrasts
from proteonb.design._formula import GROUPS_ONLY
from proteonb.design._model import Model, build_model


def pose_study(processed: Dataset, study: Study) -> tuple[Model, list[Question], set[str]]:
    """Give the model, the questions, and the labels of those with a group of one independent sample."""
    request = study.request
    if not request.planned:
        asked = request.contrast, request.design, request.covariates, request.term, request.by
        return *pose(processed, *asked), set()
    design = None if study.design == GROUPS_ONLY and request.term is None else study.design
    if request.term is None and not is_overall(study.contrast):
        sizes = dict(zip(processed.groups, np.bincount(processed.group_codes()), strict=True))
        alone = {group for group, size in sizes.items() if min(size, study.survey.n_replicates(group)) < 2}
        questions = read_contrasts(processed, study.contrast)
        unreplicated = {question.label for question in questions if alone.intersection(question.groups)}
        if len(unreplicated) == len(questions):
            return build_model(processed), questions, unreplicated
        if unreplicated and request.by is None:
            return build_model(processed, design), questions, unreplicated
    return *pose(processed, study.contrast, design, term=request.term, by=request.by), set()
