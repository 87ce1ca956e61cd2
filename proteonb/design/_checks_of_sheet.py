"""Checks of the design: replication, the terms of the model, confounding and the order of the runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from proteonb._core import layers
from proteonb._core.messages import listing
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._check import Allowances, Check, Status
from proteonb.design._columns import is_nested, partitions
from proteonb.design._contrasts import Pair, Question
from proteonb.design._design import build_design
from proteonb.design._evidence import FEWEST_MOVED, moves_proteins
from proteonb.design._likeness import basis_of, indicators
from proteonb.design._model import Model
from proteonb.design._role_finding import LEANING
from proteonb.design._roles import Term, misleads
from proteonb.design._sheet_columns import leaning
from proteonb.design._survey import Survey
from proteonb.design._variables import cell_labels
from proteonb.errors import Message
from proteonb.numerics import Array

_NEARLY_CONFOUNDED, _FEWEST_FOR_NEARLY = 0.6, 12
_NOTABLE_DRIFT = 0.06
# Of the proteins that differ between the groups, the share whose difference may depend on another column.
_DEPENDENT_SHARE = 0.2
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
    for term in survey.terms.of_kind("alias"):
        if term.role.name == "subject" and is_nested(term.role.column.levels, survey.likeness.groups):
            message = (
                f"Each group comes from a single {term.column!r}, so its samples are technical replicates. "
                "The p-values say that these sources differ, not that the groups do in general. Add "
                "biological replicates."
            )
            yield Check("replicates", "warning", message, column=term.column)


def _is_modelled(term: Term, survey: Survey, allowed: Allowances) -> bool:
    model, levels = allowed.model, term.levels
    if term.column in (*model.variables, *allowed.corrected) or (allowed.averaged and term.kind == "subject"):
        return True
    if allowed.averaged:  # The model is that of the subjects, and has what does not vary within them.
        return term.column in model.random or survey.terms.varies_within_units(term)
    if levels is None:
        return False
    if term.kind == "subject":
        groups = survey.likeness.groups
        return any(is_nested(levels, each) and is_nested(each, groups) for each in model.random.values())
    return any(is_nested(each, levels) for each in (*model.blocks.values(), *model.random.values()))


def about_the_model(survey: Survey, allowed: Allowances) -> Iterator[Check]:
    """Name the columns that matter, and that the model lacks."""
    if min(map(survey.n_replicates, survey.ds.groups)) < 2 and not allowed.model.coding:
        return  # Without replicates, no model was fitted.
    for term in survey.terms.of_kind("subject", "pair", "batch", "covariate", "factor"):
        if _is_modelled(term, survey, allowed) or term.role.column.run_order is not None:
            continue
        status, effect = _cost_of_omitting(term, survey)
        advice = f"Use the design {survey.terms.formula(all_fixed=survey.is_counts)!r}."
        if not term.spelt:
            advice = "These samples cannot fit it."
        elif survey.is_counts and survey.terms.of_kind("subject"):  # The test for counts has no random term.
            advice = "Leave the model to the plan, which adds up each subject's runs."
        share = f", which explains {term.share:.0%} of the variance" if term.share >= 0.005 else ""
        yield Check(
            "model",
            status,
            f"The model leaves out {term.column!r}{share}. {effect} {advice}",
            column=term.column,
        )
    for role in survey.terms.roles.values():
        is_left_out = role.name == "ignore" and role.column.name not in allowed.model.variables
        if is_left_out and role.reason and not role.is_declared:
            message = f"{role.reason}, and so is not in the model."
            yield Check("model", "note", message, column=role.column.name)


def _cost_of_omitting(term: Term, survey: Survey) -> tuple[Status, str]:
    role, groups = term.role, survey.likeness.groups
    if term.kind == "subject":
        effect = "Its samples are counted as independent replicates, which makes many calls false."
        return "warning" if term.share > 0.05 or role.is_declared else "note", effect
    leans = leaning(
        role.column.term(as_slope=term.levels is None and role.column.numbers is not None), groups
    )
    is_biasing = leans >= LEANING and (moves_proteins(role.effect) or role.is_declared)
    if term.kind != "pair" and (is_biasing or misleads(term.share, role.column.levels, groups)):
        return "warning", "It is not balanced across the groups, so its effect can pass for a change."
    return "warning" if term.share >= 0.3 else "note", "That adds noise, and hides changes."


def about_confounding(survey: Survey, pairs: Sequence[Pair]) -> Iterator[Check]:
    """Warn of a batch or a trait that coincides with the compared groups, wholly or nearly."""
    for term in survey.terms.terms:
        role, column = term.role, term.role.column
        is_idle_batch = role.name == "ignore" and not role.is_declared and column.is_technical
        is_nuisance = role.name in ("batch", "covariate") or is_idle_batch
        if is_nuisance and column.is_usable and column.run_order is None and pairs:
            yield from _about_nuisance(term, survey, pairs)


def _about_nuisance(term: Term, survey: Survey, pairs: Sequence[Pair]) -> Iterator[Check]:
    column, is_fixed = term.role.column, bool(term.spelt) and not term.is_random
    as_slope = column.numbers is not None and (term.role.name == "covariate" or not column.repeats)
    if not (as_slope or column.repeats):
        return
    used = {group: set(column.levels[survey.members(group)]) for pair in pairs for group in pair}
    is_unfitted_slope = as_slope and term.kind in ("covariate", "alias") and not is_fixed
    apart = [
        pair
        for pair in pairs
        if used[pair[0]].isdisjoint(used[pair[1]]) and (is_unfitted_slope or not as_slope)
    ]
    groups = listing(dict.fromkeys(group for pair in apart for group in pair))
    if (
        apart and not is_fixed
    ):  # Other groups can link two batches, and then the batch is a term of the model.
        if min(len(used[group]) for pair in apart for group in pair) >= 3 and not as_slope:
            message = (
                f"No {column.name!r} is shared by the groups {groups}. Each group has several, so the test "
                "can allow for their scatter, at a cost in power. Next time, mix the groups."
            )
            yield Check("confounding", "note", message, column=column.name)
        else:
            message = (
                f"{column.name!r} is confounded with the groups {groups}: they have no value of it in "
                "common. Its effect cannot be told from theirs, so any number of the calls may be false, and "
                f"no model can mend that. Measure more samples of each group with the same {column.name!r}."
            )
            yield Check("confounding", "warning", message, column=column.name)
    elif term.role.name != "ignore" or survey.likeness.groups.size >= _FEWEST_FOR_NEARLY:
        lost = {pair: _lost_to(column.term(as_slope=as_slope), survey, pair) for pair in pairs}
        if lost[worst := max(lost, key=lost.__getitem__)] >= _NEARLY_CONFOUNDED:
            cost = f"Adjusting for it takes {lost[worst]:.0%} of the information, so changes will be missed."
            if not term.spelt:
                cost = "It shows no effect of its own, but these samples could hardly show one."
            message = (
                f"{column.name!r} nearly coincides with the groups {listing(worst)}, so few samples tell its "
                f"effect from theirs. {cost} Measure more samples of each group with the same "
                f"{column.name!r}."
            )
            yield Check("confounding", "warning", message, column=column.name, allowed_for=bool(term.spelt))


def _lost_to(term: Array, survey: Survey, pair: Pair) -> float:
    """Give the share of the information on a difference that fitting a term takes, beyond chance."""
    by_group = indicators(survey.likeness.groups)
    first, second = np.eye(by_group.shape[1])[[survey.ds.groups.index(group) for group in pair]]
    fitted = basis_of(term - term.mean(axis=0))
    adjusted = by_group - fitted @ (fitted.T @ by_group)
    without, with_it = (
        (first - second) @ np.linalg.pinv(part.T @ part) @ (first - second) for part in (by_group, adjusted)
    )
    by_chance = fitted.shape[1] / (len(term) - 1)
    return float((1 - without / with_it - by_chance) / max(1 - by_chance, 1e-9))


def about_interactions(survey: Survey, allowed: Allowances, questions: Sequence[Question]) -> Iterator[Check]:
    """Warn where the groups' difference depends on another column, over which the table averages."""
    asked = {column for question in questions for column in question.columns}
    if survey.likeness.groups.max() == 0 or any(question.term for question in questions):
        return
    for term in survey.terms.of_kind("factor", "batch", "covariate"):
        role = term.role
        if term.levels is None or term.is_random or term.column in asked or role.column.is_plex:
            continue
        n_dependent, n_differing = survey.dependence_on(term.column)
        if n_dependent < max(FEWEST_MOVED, _DEPENDENT_SHARE * n_differing):
            continue
        cause = (
            f"The difference between the groups depends on {term.column!r}, for {n_dependent:,} of the "
            f"{survey.likeness.n_rows:,} best-measured {survey.ds.noun}s. The table averages over "
            f"{term.column!r}, and so can miss changes that occur at one level."
        )
        answers: tuple[tuple[str, Mapping[str, object]], ...] = ()
        if term.kind == "factor":
            message = Message(f"{cause} The study's questions compare the groups at each level.")
        else:
            advice = f"To compare the groups at each level, pass roles={{{term.column!r}: 'factor'}}."
            message = Message(cause, advice)
            answers = (("Compare at each level", {"roles": {term.column: "factor"}}),)
        status: Status = "note" if role.is_declared else "warning"
        yield Check("interaction", status, message, column=term.column, allowed_for=True, answers=answers)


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
    for term in survey.terms.terms:
        role, places = term.role, term.role.column.run_order
        if places is None or (role.is_declared and role.name == "ignore"):
            continue
        spans = [[places[survey.members(group)] for group in pair] for pair in pairs]
        in_turn = any(one.max() < other.min() or other.max() < one.min() for one, other in spans)
        is_fitted = term.column in allowed.model.variables
        if term.share >= _NOTABLE_DRIFT:
            message = (
                f"The values drift with {term.column!r}, which explains {term.share:.0%} of the variance. "
            )
            if is_fitted:
                message += "A straight drift was fitted; a bent one would remain. "
            message += (
                "The groups were run one after the other, so drift can pass for a change. Run them again "
                "in random order."
                if in_turn
                else "The groups were mixed in time, so it mainly adds noise. Check the instrument."
            )
            yield Check(
                "drift", "warning", message, column=term.column, allowed_for=is_fitted and not in_turn
            )
        elif in_turn:
            message = (
                f"By {term.column!r}, the groups were run one after the other. Little drift shows within "
                "them, but a jump between them would pass for a change. Next time, run the samples in random "
                "order."
            )
            yield Check("drift", "note", message, column=term.column)
