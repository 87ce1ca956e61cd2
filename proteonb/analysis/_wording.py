"""The plan in words. It is written last, from the final model and workflow, so it says only what was done."""

from __future__ import annotations

from collections.abc import Iterator

from proteonb._core.messages import listing
from proteonb.analysis._decisions import Decision
from proteonb.analysis._own_normalization import about_kept
from proteonb.analysis._study import Study
from proteonb.design._formula import GROUPS_ONLY
from proteonb.design._roles import Term

_WORKFLOW = "workflow="


def decisions_of(study: Study) -> list[Decision]:
    """List a study's decisions. A stated workflow has none."""
    if not study.request.planned:
        return []
    return [*study.about_samples, *_data(study), *_normalization(study), *_model(study), *_methods(study)]


def _is_as_suggested(study: Study, setting: str) -> bool:
    return study.workflow.to_dict().get(setting) == study.choices.suggested.to_dict().get(setting)


def _data(study: Study) -> Iterator[Decision]:
    survey, noun = study.survey, study.survey.ds.noun
    if survey.is_counts:
        kind, reason = "spectral counts", "The values were read as counts, so a zero is a measurement."
    elif survey.is_ratios:
        kind, reason = "ratios", "The values are ratios, so a gap says nothing of their size."
    elif survey.is_isobaric:
        kind = "isobaric intensities"
        reason = "The samples are channels of plexes, so a gap of a whole plex counts for nothing."
    else:
        kind, reason = "intensities", f"The values are intensities, so weak {noun}s tend to go missing."
    yield Decision("data", kind, reason, "scale= of pn.read")
    if experiment := study.request.experiment:
        control = study.choices.pull_down
        choice = f"a pull-down, with {control} as its control" if control else f"a {experiment}"
        yield Decision("experiment", choice, "You said so.", "experiment=", by_user=True)
    elif (control := study.choices.pull_down) is not None:
        reason = f"Many {noun}s are enriched over {control!r}, and few are depleted."
        yield Decision("experiment", "a pull-down", reason, "experiment=")


def _normalization(study: Study) -> Iterator[Decision]:
    survey, noun = study.survey, study.survey.ds.noun
    if kept := about_kept(study.ds, study.workflow):
        yield kept
    if kept or not _is_as_suggested(study, "normalize"):
        return
    if survey.is_counts and study.workflow.test == study.choices.suggested.test:
        choice, reason = (
            "each sample's depth",
            "The test takes the depth as an offset, and keeps the counts whole.",
        )
    elif survey.is_counts:
        choice, reason = (
            "by trimmed means (TMM)",
            "The counts are scaled to one depth before they are tested.",
        )
    elif study.choices.pull_down is not None or study.choices.has_bait_ratios:
        choice, reason = (
            "on the background",
            f"Only the {noun}s that bind without the bait can be taken as unchanged.",
        )
    elif survey.is_ratios:
        choice, reason = "centred on zero", "The tallest peak of the log ratios is taken as unchanged."
    else:
        choice = "on the mode"
        reason = (
            f"The tallest peak of the ratios is taken as unchanged, which holds also if many {noun}s "
            "move one way."
        )
    yield Decision("normalization", choice, reason, _WORKFLOW)


def _model(study: Study) -> Iterator[Decision]:
    if study.request.design:
        yield Decision("design", study.design, "You gave it.", "design=", by_user=True)
        return
    if study.choices.is_simplified:
        reason = "The test that you chose cannot adjust for other columns."
    else:
        for term in study.survey.terms.terms:
            if term.role.reason:  # An idle column is not worth a line.
                yield Decision(
                    f"column {term.column}", *_use_of(study, term), "roles=", term.role.is_declared
                )
        is_plain = study.design == GROUPS_ONLY
        reason = "No other column is needed." if is_plain else "It has the terms that the columns call for."
    if study.choices.merged is not None and _is_as_suggested(study, "average_by"):
        how, why = "averaged", "each group needs its own variance"
        if study.survey.is_counts:
            how, why = "added up", "the test for counts has no random term"
        yield Decision(
            "replicates",
            f"{how} by {' and '.join(study.workflow.average_by or ())}",
            f"Each subject's runs are merged in place of a random intercept, because {why}.",
            _WORKFLOW,
        )
    yield Decision("design", study.design, reason, "design=")


def _use_of(study: Study, term: Term) -> tuple[str, str]:
    """Say what becomes of a column in the final model, and why."""
    role, is_merged = term.role, study.choices.merged is not None
    if role.name == "ignore":
        return "not in the model", f"{role.reason}."
    if not term.spelt:
        why_not = {
            "alias": "so it cannot be fitted beside them",
            "none": "so each sample is its own replicate",
        }
        return (
            "not in the model",
            f"{role.reason}, {why_not.get(term.kind, 'but these samples cannot fit it')}.",
        )
    if is_merged and term.kind == "subject":
        return "merged", f"{term.column!r} marks repeated runs, which together count as one replicate."
    if is_merged and study.survey.terms.varies_within_units(term):
        return "not in the model", f"{term.column!r} varies within the subjects, whose runs are merged."
    if term.is_random and not study.survey.is_counts:
        use = "a random intercept"
    else:
        use = (
            "crossed with the groups"
            if term.is_crossed
            else "a slope"
            if term.levels is None
            else "a fixed term"
        )
    return f"{role.name}: {use}", f"{role.reason}."


def _methods(study: Study) -> Iterator[Decision]:
    if _is_as_suggested(study, "impute"):
        reason = "An imputed value would count as a measurement, with an invented level and precision."
        yield Decision("imputation", "none", reason, _WORKFLOW)
    if _is_as_suggested(study, "test"):
        yield from _test(study)
    if study.ranking is not None:
        yield Decision("ranking", study.ranking.best.describe(), study.ranking.reason, "rank=False")
    if study.workflow != study.choices.workflow:
        yield Decision("workflow", study.workflow.describe(), "The ranking chose it.", _WORKFLOW)
    elif study.workflow != study.choices.suggested:
        yield Decision(
            "workflow", study.workflow.describe(), "You gave these settings.", _WORKFLOW, by_user=True
        )


def _test(study: Study) -> Iterator[Decision]:
    survey, noun, params = study.survey, study.survey.ds.noun, study.workflow.params["test"]
    borrowing = f"Each {noun} borrows a variance from the others"
    if survey.is_counts:
        choice, reason = (
            "negative binomial",
            "Counts have a variance of their own kind, which grows with their mean.",
        )
    elif survey.is_ratios:
        choice, reason = "moderated t", f"{borrowing}, and its gaps are left out."
    elif study.workflow.impute:
        choice, reason = "moderated t with dropout", f"{borrowing}."
    else:
        choice, reason = (
            "moderated t with dropout",
            f"{borrowing}, and a gap counts as evidence of low abundance.",
        )
    yield Decision("test", choice, reason, _WORKFLOW)
    unequal = f"The groups' variances differ {survey.variance_ratio:.1f}-fold."
    if params.get("sample_weights"):
        noisy = survey.names(survey.findings.failed)
        reason = f"Noisy runs get less weight and stay in the study: {listing(noisy)}." if noisy else unequal
        yield Decision("weights", "by each sample's precision", reason, _WORKFLOW)
    if params.get("group_variances"):
        yield Decision("variances", "one for each group", unequal, _WORKFLOW)
    if params.get("peptide_prior"):
        reason = f"A {noun} with more peptides is measured more precisely."
        yield Decision("variance prior", "by the number of peptides", reason, _WORKFLOW)
