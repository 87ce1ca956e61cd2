"""The decisions of a plan for which another choice would also be reasonable, and how to ask about each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from proteonb import pp
from proteonb._core import layers
from proteonb._core.messages import listing
from proteonb.analysis._pull_down import carboxylases
from proteonb.analysis._study import Study, plan_study
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._contrasts import Pair
from proteonb.design._roles import Role, RoleName
from proteonb.numerics import summaries
from proteonb.numerics.normalize.ratio_peaks import peaks_of_ratios
from proteonb.workflow import Workflow, stated_settings

# What the model does with a column in each role: as a statement, and as an alternative.
_DONE: dict[RoleName, tuple[str, str]] = {
    "ignore": ("It was left out", "Leaving it out"),
    "covariate": ("It was adjusted for", "Adjusting for it"),
    "batch": ("It was adjusted for", "Adjusting for it"),
    "subject": ("Samples with the same value were taken to share a source", "Taking them so"),
    "replicate": ("It was taken to start anew in each group", "Taking it for numbered replicates"),
    "factor": ("It was taken for a factor", "Taking it for a factor"),
    "time": ("It was taken for a time or dose", "Taking it for a time or dose"),
}
# Each role as the user's answer to a question.
_ANSWERS: dict[RoleName, str] = {
    "ignore": "Leave it out",
    "covariate": "Adjust for it",
    "batch": "Adjust for it",
    "subject": "It names the source",
    "replicate": "It numbers each group's replicates",
    "factor": "It was varied on purpose",
    "time": "It was varied on purpose",
}
# A shift of all ratios by less than this share of their standard error changes few calls.
_NEGLIGIBLE_SHIFT = 0.3
_ROWS_FOR_SHIFTS = 2000
_LARGE_PEAK = 0.15
_OTHER_NORMALIZATIONS = {"median": "Aligning the samples' medians", "quantile": "Quantile normalization"}


@dataclass(frozen=True)
class Reading:
    """One side of a doubt: its name, its words in a sentence, the user's answer, and its option."""

    name: str
    words: str
    answer: str
    options: Mapping[str, object]


@dataclass(frozen=True)
class Doubt:
    """A decision in doubt, and the study with the other choice.

    Without a `question`, the plan has good reason for its choice, and the other is only listed. An
    `offer` is the cause and the advice of a note on the other.
    """

    check: str
    decision: str
    question: str
    chosen: Reading
    other: Reading
    study: Study
    column: str | None = None
    offer: tuple[str, str] | None = None


def doubts_of(study: Study, processed: Dataset, table: pd.DataFrame) -> Iterator[Doubt]:
    """Go through the decisions that the user left open."""
    request = study.request
    if not request.planned:
        return
    if not (request.design or study.choices.is_simplified):
        for role in study.survey.terms.roles.values():
            if role.other is not None:
                yield _about_role(study, role, role.other)
    is_own = (
        "normalize" not in stated_settings(request.workflow or {})
        and study.workflow == study.choices.workflow
    )
    if is_own and study.survey.is_ratios and len(study.ds.groups) == 1:
        yield from _about_experiment(study)
    elif is_own and study.pairs and not study.survey.is_counts:
        yield from _about_experiment(study)
        yield from _about_normalization(study, processed, table)
        yield from _about_carboxylases(study, processed)


def _about_role(study: Study, role: Role, other: RoleName) -> Doubt:
    name = role.column.name
    if "replicate" in (role.name, other):
        question = f"Does a value of {name!r} mean the same in each group, or are the values numbered anew?"
    elif "subject" in (role.name, other):
        question = (
            f"Do samples with the same {name!r} share a source, such as a cage, or is it a trait of theirs?"
        )
    else:
        question = (
            f"Does {name!r} follow from the group, or is it something else that differs between the groups?"
        )
    surveyed = replace(study.surveyed, survey=study.survey.with_role(name, other))
    variant = replace(plan_study(study.input, study.request, surveyed), ranking=study.ranking)
    chosen, alternative = (
        Reading(each, _DONE[each][side], _ANSWERS[each], {"roles": {name: each}})
        for side, each in enumerate((role.name, other))
    )
    return Doubt("role", f"column {name}", question, chosen, alternative, variant, name)


def _about_experiment(study: Study) -> Iterator[Doubt]:
    """The groups' names choose no method, but they may raise the question."""
    survey, is_pull_down = study.survey, study.choices.pull_down is not None
    is_lopsided = any(
        survey.is_sparser(control, than=bait)
        and (shares := survey.enrichment(bait, control))[0] > 2 * shares[1] + 0.02
        for pair in study.pairs
        for bait, control in (pair, pair[::-1])
    )
    is_hinted = hints.names_pull_down(survey.ds.groups)
    is_possible = (
        _are_mostly_enriched(study.ds) if survey.is_ratios else is_pull_down or is_lopsided or is_hinted
    )
    if study.request.experiment or not is_possible:
        return
    sides = [
        (
            "proteome",
            "Whole proteomes",
            "It was normalized as whole proteomes",
            "Normalizing it as whole proteomes",
        ),
        ("pull-down", "A pull-down", "It was normalized as a pull-down", "Normalizing it as a pull-down"),
    ]
    chosen, other = (
        Reading(name, words[side], answer, {"experiment": name})
        for side, (name, answer, *words) in enumerate(sides[::-1] if is_pull_down else sides)
    )
    request = replace(study.request, experiment=other.name)
    surveyed = replace(study.surveyed, survey=survey.with_experiment(other.name, request.control))
    variant = plan_study(study.input, request, surveyed)
    # Where the values and the names agree on a pull-down, nobody need be asked.
    question = (
        "" if is_pull_down and is_hinted else "Is this a pull-down, or does it compare whole proteomes?"
    )
    yield Doubt("experiment", "experiment", question, chosen, other, variant)


def _are_mostly_enriched(ratios: Dataset) -> bool:
    """Tell whether most of one group's ratios lie twofold above a large peak, which may be the background."""
    if len(ratios.groups) > 1 or (peaks := peaks_of_ratios(ratios.to_log2("raw"))) is None:
        return False
    above = peaks.ratios - peaks.background
    return bool(np.mean(above > 1) > 0.5 and np.mean(np.abs(above) < 0.75) > _LARGE_PEAK)


def _about_carboxylases(study: Study, processed: Dataset) -> Iterator[Doubt]:
    """In proximity labelling, the enzymes that carry biotin anyway bind alike with and without the bait."""
    control = study.choices.pull_down
    if control is None or study.survey.is_ratios or not (genes := carboxylases(processed, control)):
        return
    normalize = {"method": "reference", "proteins": list(genes)}
    settings = {**stated_settings(study.request.workflow or {}), "normalize": normalize}
    variant = plan_study(study.input, replace(study.request, workflow=settings), study.surveyed)
    offer = (
        f"The biotin carboxylases {listing(genes.values())} are abundant in the control, as in proximity "
        "labelling. They can serve as the reference in place of the background, unless the bait's targets "
        "crowd them off the beads.",
        f"For that, pass workflow={{'normalize': {normalize!r}}}.",
    )
    chosen, other = Reading("the background", "", "", {}), Reading("the biotin carboxylases", "", "", {})
    yield Doubt("normalization", "normalization", "", chosen, other, variant, offer=offer)


def _about_normalization(study: Study, processed: Dataset, table: pd.DataFrame) -> Iterator[Doubt]:
    """Take the usual normalization that differs most from the plan's, if that could change calls."""
    if study.choices.pull_down or study.survey.is_ratios or not _is_the_usual(study.workflow):
        return
    rows = np.sort(summaries.spread_rows(processed.to_numpy(), _ROWS_FOR_SHIFTS))
    some = layers.take(processed, rows, None)
    shifts = {method: _shift_of_ratios(some, method, study.pairs) for method in _OTHER_NORMALIZATIONS}
    method = max(shifts, key=shifts.__getitem__)
    usual_error = summaries.median((table["ci_high"] - table["ci_low"]).to_numpy(dtype=float)) / 4
    if not shifts[method] > _NEGLIGIBLE_SHIFT * usual_error:
        return
    settings = {**stated_settings(study.request.workflow or {}), "normalize": method}
    variant = plan_study(study.input, replace(study.request, workflow=settings), study.surveyed)
    own, kept = str(study.workflow.normalize), "The tallest peak of the ratios was taken as unchanged"
    chosen = Reading(own, kept, "Many may go one way", {"workflow": {"normalize": own}})
    other = Reading(
        method, _OTHER_NORMALIZATIONS[method], "As many rise as fall", {"workflow": {"normalize": method}}
    )
    question = f"Do you expect about as many {processed.noun}s to rise as to fall? The data do not settle it."
    yield Doubt("normalization", "normalization", question, chosen, other, variant)


def _is_the_usual(workflow: Workflow) -> bool:
    """A normalization that the user made before the analysis is kept, and is in no doubt."""
    return (workflow.transform, workflow.normalize) == (Workflow().transform, Workflow().normalize)


def _shift_of_ratios(processed: Dataset, method: str, pairs: Sequence[Pair]) -> float:
    """Tell how far another normalization would move the typical log2 ratio, at most."""
    moved = pp.normalize(processed, method).to_numpy() - processed.to_numpy(processed.layer_before("imputed"))
    by_group = dict(
        zip(processed.groups, summaries.mean_by_group(moved, processed.group_codes()).T, strict=True)
    )
    return max(
        np.nan_to_num(summaries.median(np.abs(by_group[first] - by_group[second]))) for first, second in pairs
    )
