"""Checks of the design: replication, the terms of the model, confounding and the order of the runs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from proteonb._core import layers
from proteonb._core.messages import listing
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._check import Allowances, Check, Status
from proteonb.design._columns import is_nested, partitions
from proteonb.design._contrasts import Pair, Question
from proteonb.design._design import build_design
from proteonb.design._likeness import basis_of, indicators
from proteonb.design._model import Model
from proteonb.design._roles import Role, misleads
from proteonb.design._survey import Survey
from proteonb.design._variables import cell_labels

_TOO_FEW = {
    1: "there is only one independent sample, so noise cannot be told from change. Read the fold changes as "
    "leads, and repeat the experiment.",
    2: "there are only two independent samples. Expect to miss most changes, and one odd sample can make a "
    "false call. Confirm what is found.",
}


def about_replication(survey: Survey, pairs: Sequence[Pair]) -> Iterator[Check]:
    compared = [group for group in survey.ds.groups if not pairs or any(group in pair for pair in pairs)]
    for size, wording in _TOO_FEW.items():
        if small := [group for group in compared if survey.n_replicates(group) == size]:
            samples = survey.names(np.any([survey.members(group) for group in small], axis=0))
            message = f"Too few replicates in {listing(small)}: {wording}"
            # The t-distribution allows for two replicates.
            yield Check("replicates", "warning", message, samples, allowed_for=size > 1)
    for role in survey.roles.of_kind("alias"):
        if (
            hints.names_subjects(role.column)
            and role.levels is not None
            and is_nested(role.levels, survey.likeness.groups)
        ):
            message = (
                f"Each group comes from a single {role.column!r}, so its samples are technical replicates. "
                "The p-values say that these sources differ, not that the groups do in general. Add "
                "biological replicates."
            )
            yield Check("replicates", "warning", message, column=role.column)


def _is_modelled(role: Role, survey: Survey, allowed: Allowances) -> bool:
    model, levels = allowed.model, role.levels
    if levels is None or role.column in model.covariates or (allowed.averaged and role.kind == "subject"):
        return True
    if allowed.averaged:  # The model is that of the subjects, and has what does not vary within them.
        return role.column in (*model.blocks, *model.random) or not is_nested(survey.roles.units, levels)
    if role.kind == "subject":
        return any(
            is_nested(levels, term) and is_nested(term, survey.likeness.groups)
            for term in model.random.values()
        )
    terms = (*model.blocks.values(), *model.random.values())
    return role.column in allowed.corrected or any(is_nested(term, levels) for term in terms)


def about_the_model(survey: Survey, allowed: Allowances) -> Iterator[Check]:
    if min(map(survey.n_replicates, survey.ds.groups)) < 2 and not allowed.model.coding:
        return  # Without replicates, no model was fitted.
    for role in survey.roles.of_kind("subject", "pair", "batch"):
        if _is_modelled(role, survey, allowed) or role.levels is None:
            continue
        found = (
            f"The model leaves out {role.column!r}, which explains {max(role.share, 0):.0%} of the variance"
        )
        status: Status
        if role.kind == "subject":
            status = "warning" if role.share > 0.05 else "note"
            effect = "Its samples are counted as independent replicates, which makes many calls false."
        elif role.kind == "batch" and misleads(role.share, role.levels, survey.likeness.groups):
            status = "warning"
            effect = "It is not balanced across the groups, so its effect can pass for a change."
        else:
            status = "warning" if role.share >= 0.3 else "note"
            effect = "That adds noise, and hides changes."
        advice = f"Use the design {survey.roles.formula(all_fixed=survey.is_counts)!r}."
        if not role.term:
            advice = "These samples cannot fit it."
        elif survey.is_counts and survey.roles.of_kind("subject"):  # The test for counts has no random term.
            advice = "Leave the model to the plan, which adds up each subject's runs."
        yield Check("model", status, f"{found}. {effect} {advice}", column=role.column)
    for role in survey.roles.of_kind("trait"):
        if role.column not in allowed.model.covariates:
            message = f"{role.reason} If it is neither, add it to the design."
            yield Check("model", "note", message, column=role.column)


def about_confounding(survey: Survey, pairs: Sequence[Pair]) -> Iterator[Check]:
    for role in survey.roles.of_kind("alias"):
        if hints.names_sex_or_day(role.column) and not role.is_technical:
            message = (
                f"{role.column!r} changes together with the group. Unless it is what you compare, its effect "
                "is part of every difference that was found."
            )
            yield Check("confounding", "note", message, column=role.column)
    for role in survey.roles.roles:
        is_nuisance = role.is_technical or (role.kind == "trait" and hints.precedes_the_group(role.column))
        if (
            role.levels is None
            or role.kind == "order"
            or not is_nuisance
            or hints.names_subjects(role.column)
        ):
            continue
        levels = role.levels
        # Other groups can link two batches, and then the batch is a term of the model.
        used = {group: set(levels[survey.members(group)]) for pair in pairs for group in pair}
        apart = [pair for pair in pairs if used[pair[0]].isdisjoint(used[pair[1]])]
        if not apart or (role.term and not role.is_random):
            continue
        groups = listing(dict.fromkeys(group for pair in apart for group in pair))
        fewest = min(len(used[group]) for pair in apart for group in pair)
        if fewest >= 3 and (role.term or role.kind == "none"):
            message = (
                f"No {role.column!r} is shared by the groups {groups}. Each group has several, so the test "
                "can allow for their scatter, at a cost in power. Next time, mix the groups."
            )
            yield Check("confounding", "note", message, column=role.column)
            continue
        message = (
            f"{role.column!r} is confounded with the groups {groups}: they have no value of it in common. "
            "Its effect cannot be told from theirs, so any number of the calls may be false, and no model "
            f"can mend that. Measure some samples of each group again under the same {role.column!r}."
        )
        yield Check("confounding", "warning", message, column=role.column)


def about_confounded_questions(ds: Dataset, model: Model, questions: Sequence[Question]) -> Iterator[Check]:
    """Check the questions that are no plain comparison of groups: a term, or a contrast within a level."""
    designs = [build_design(ds, question, model) for question in questions if question.term or question.at]
    sheet = layers.sample_table(ds)
    for column, levels in (partitions(ds) if designs else {}).items():
        is_technical = hints.looks_technical(column, cell_labels(sheet[column]))
        if not is_technical or column in (*model.blocks, *model.random) or 2 * levels.max() >= len(levels):
            continue
        # A question is confounded if it cannot be answered once the column is fitted too.
        answerable = basis_of(np.hstack([model.matrix, indicators(levels)]).T)
        lost = []
        for design in designs:
            asked = np.pad(design.contrast, ((0, 0), (0, levels.max() + 1)))
            if not np.allclose(asked @ answerable @ answerable.T, asked, atol=1e-6 * np.abs(asked).max()):
                lost.append(design.label)
        if lost:
            message = (
                f"{column!r} is confounded with {listing(lost)}. Its effect cannot be told from the one that "
                "you ask about, so any number of the calls may be false. Measure some samples again in "
                f"another {column!r}."
            )
            yield Check("confounding", "warning", message, column=column)


def about_drift(survey: Survey, pairs: Sequence[Pair], allowed: Allowances) -> Iterator[Check]:
    for role in survey.roles.of_kind("order"):
        places = np.asarray(role.levels)
        spans = [[places[survey.members(group)] for group in pair] for pair in pairs]
        in_turn = any(one.max() < other.min() or other.max() < one.min() for one, other in spans)
        if role.share:
            message = (
                f"The values drift with {role.column!r}, which explains {role.share:.0%} of the variance. "
            )
            if role.column in allowed.model.covariates:
                message += "A straight drift was fitted; a bent one would remain. "
            message += (
                "The groups were run one after the other, so drift can pass for a change. Run them again "
                "in random order."
                if in_turn
                else "The groups were mixed in time, so it mainly adds noise. Check the instrument."
            )
            is_fitted = role.column in allowed.model.covariates and not in_turn
            yield Check("drift", "warning", message, column=role.column, allowed_for=is_fitted)
        elif in_turn:
            message = (
                f"By {role.column!r}, the groups were run one after the other. No drift shows within them, "
                "but a jump between them would pass for a change. Next time, run the samples in random order."
            )
            yield Check("drift", "note", message, column=role.column)
