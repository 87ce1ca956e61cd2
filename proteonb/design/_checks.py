"""Running every check of a study. Each says what it found, the likely effect, and what to do."""

from __future__ import annotations

from collections.abc import Sequence

from proteonb.design._check import Allowances, Check, by_urgency
from proteonb.design._checks_of_groups import (
    about_depth,
    about_normalization,
    about_short_list,
    about_variances,
)
from proteonb.design._checks_of_samples import about_samples, about_scale, about_unexplained_variation
from proteonb.design._checks_of_sheet import (
    about_confounded_questions,
    about_confounding,
    about_drift,
    about_interactions,
    about_replication,
    about_the_model,
)
from proteonb.design._contrasts import Pair, Question
from proteonb.design._model import build_model
from proteonb.design._survey import Survey

_ALL_WELL = {
    "duplicates": "No sample is a copy of another.",
    "swap": "No sample looks like a member of another group.",
    "outlier": "No run stands out from its replicates.",
    "replicates": "Every group has at least three replicates.",
    "undeclared replicates": "No samples look like repeated runs that the sheet does not declare.",
    "model": "The model has every column of the sheet that it needs.",
    "confounding": "No technical column of the sheet coincides with the groups.",
    "interaction": "The groups' differences depend on no other column.",
    "drift": "The sheet shows no drift with the order of the runs.",
    "unexplained variation": "No strong pattern is left that the sheet does not explain.",
    "depth": "The groups were measured about equally deeply.",
    "variance": "The groups vary about equally.",
    "normalization": "The ratios have one clear peak to normalize on.",
}
_OF_SINGLE_SAMPLES = ("duplicates", "outlier", "size", "swap")
_NEED_TWO_GROUPS = ("depth", "variance", "normalization", "interaction")
_NEED_MANY_PROTEINS = (
    "duplicates",
    "swap",
    "outlier",
    "undeclared replicates",
    "unexplained variation",
    "interaction",
    "variance",
)


def run_checks(
    survey: Survey, pairs: Sequence[Pair], allowed: Allowances, questions: Sequence[Question] = ()
) -> list[Check]:
    """Run every check on the comparisons of some pairs of groups. Warnings come first."""
    found = [
        *about_scale(survey),
        *about_samples(survey, allowed),
        *about_replication(survey, pairs),
        *about_the_model(survey, allowed),
        *about_confounding(survey, pairs),
        *about_confounded_questions(survey.ds, allowed.model, [] if allowed.averaged else questions),
        *about_interactions(survey, allowed, questions),
        *about_drift(survey, pairs, allowed),
        *about_unexplained_variation(survey),
        *about_short_list(survey, allowed),
        *(check for pair in pairs for check in about_depth(survey, pair, allowed)),
        *(check for pair in pairs for check in about_variances(survey, pair, allowed)),
        *(check for pair in pairs for check in about_normalization(survey, pair, allowed)),
    ]
    untried: tuple[str, ...] = () if survey.likeness.is_informative else _NEED_MANY_PROTEINS
    if untried:
        message = f"Too few {survey.ds.noun}s were measured well to check the samples. Look at them yourself."
        found.append(Check("size", "note", message))
    if not pairs:
        untried += _NEED_TWO_GROUPS
    found += [Check(name, "ok", text) for name, text in _ALL_WELL.items() if name not in untried]
    return by_urgency(found)


def checks_of_samples_alone(survey: Survey) -> list[Check]:
    """Run the checks that need no test."""
    if survey.ds.shape[1] < 3:
        return []
    wanted = [name for name in _OF_SINGLE_SAMPLES if name != "swap" or len(survey.ds.groups) > 1]
    checks = run_checks(survey, [], Allowances(build_model(survey.ds)))
    return [check for check in checks if check.name in wanted]
