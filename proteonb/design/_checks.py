"""The checks of a study, in words: what was found, its likely effect, and what to do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from proteonb._core import layers
from proteonb._core.messages import listing
from proteonb.design import _hints as hints
from proteonb.design._check import Check
from proteonb.design._columns import is_nested
from proteonb.design._contrasts import Pair
from proteonb.design._likeness import basis_of, indicators
from proteonb.design._model import Model
from proteonb.design._roles import Role, is_balanced
from proteonb.design._survey import Survey
from proteonb.numerics import Codes, Mask

UNEQUAL_VARIANCE = 1.6
_UNEQUAL_PROTEINS, _UNEQUAL_SPECTRA = 0.87, 0.67
_UNEXPLAINED_NOTE, _UNEXPLAINED_WARNING = 0.2, 0.35
# The share of the ratios in a second peak, over that in the first.
_RIVAL_NOTE, _RIVAL_WARNING = 0.2, 0.55
_ALL_WELL = {
    "duplicates": "No sample is a copy of another.",
    "swap": "No sample looks like a member of another group.",
    "outlier": "No run stands out from its replicates.",
    "replicates": "Every group has at least three replicates.",
    "undeclared replicates": "No samples look like repeated runs that the sheet does not declare.",
    "model": "The model has every column of the sheet that it needs.",
    "confounding": "No technical column of the sheet coincides with the groups.",
    "drift": "The sheet shows no drift with the order of the runs.",
    "unexplained variation": "No strong pattern is left that the sheet does not explain.",
    "depth": "The groups were measured about equally deeply.",
    "variance": "The groups vary about equally.",
    "normalization": "The ratios have one clear peak to normalize on.",
}
_NEED_MANY_PROTEINS = (
    "duplicates",
    "swap",
    "outlier",
    "undeclared replicates",
    "unexplained variation",
    "variance",
)


@dataclass(frozen=True)
class Allowances:
    """What an analysis allows for. A finding that it allows for is a note, or a milder warning."""

    model: Model
    averaged: bool = False
    sample_weights: bool = False
    group_variances: bool = False
    depth: bool = False
    background: bool = False


def run_checks(survey: Survey, pairs: Sequence[Pair], allowed: Allowances) -> list[Check]:
    """Run every check on the comparisons of some pairs of groups. Warnings come first."""
    found = [
        *_about_samples(survey, allowed),
        *_about_replication(survey, pairs),
        *_about_the_model(survey, allowed),
        *_about_confounding(survey, pairs),
        *_about_drift(survey, pairs, allowed),
        *_about_unexplained_variation(survey),
        *(check for pair in pairs for check in _about_depth(survey, pair, allowed)),
        *(check for pair in pairs for check in _about_variances(survey, pair, allowed)),
        *(check for pair in pairs for check in _about_normalization(survey, pair, allowed)),
    ]
    untried = () if survey.likeness.is_informative else _NEED_MANY_PROTEINS
    if untried:
        message = f"Too few {survey.ds.noun}s were measured well to check the samples. Look at them yourself."
        found.append(Check("size", "note", message))
    failed = {check.name for check in found}
    found += [Check(name, "ok", text) for name, text in _ALL_WELL.items() if name not in {*failed, *untried}]
    return sorted(found, key=lambda check: ("warning", "note", "ok").index(check.status))


def _names(survey: Survey, chosen: Mask | Codes) -> list[str]:
    return list(survey.ds.sample_names[chosen])


def _sets_in_words(survey: Survey, sets: Sequence[Codes], most: int = 12) -> str:
    shown = "; ".join(listing(_names(survey, members)) for members in sets[:most])
    return shown + (f"; and {len(sets) - most} more sets" if len(sets) > most else "")


def _about_samples(survey: Survey, allowed: Allowances) -> Iterator[Check]:
    found, groups = survey.findings, survey.ds.groups
    if found.copies:
        message = (
            f"These samples hold the same values: {_sets_in_words(survey, found.copies)}. A copy counts as a "
            "replicate without noise, which makes p-values too small. Check the export, and leave the "
            "copies out."
        )
        yield Check("duplicates", "warning", message, _names(survey, np.concatenate(found.copies)))
    if (swapped := np.flatnonzero(found.fits_better >= 0)).size:
        each = [
            f"{survey.ds.sample_names[at]!r} is labelled {groups[survey.likeness.groups[at]]!r} but looks "
            f"like {groups[found.fits_better[at]]!r}"
            for at in swapped
        ]
        message = (
            f"{'; '.join(each)}. A wrong label hides most changes. The labels were used as given: check them "
            "against your records, and correct the sheet or leave these samples out."
        )
        yield Check("swap", "warning", message, _names(survey, swapped))
    for status, chosen in (("warning", found.failed), ("note", found.doubtful)):
        if chosen.any():
            yield Check(
                "outlier", status, _outliers_in_words(survey, chosen, allowed), _names(survey, chosen)
            )
    if found.replicates:
        message = (
            "These samples are far more alike than the rest of their group: "
            f"{_sets_in_words(survey, found.replicates)}. If they are repeated runs of one specimen, "
            "counting them as replicates makes many calls false. Add a column to the sheet that names each "
            "sample's source, such as its animal or patient."
        )
        yield Check(
            "undeclared replicates", "warning", message, _names(survey, np.concatenate(found.replicates))
        )


def _outliers_in_words(survey: Survey, chosen: Mask, allowed: Allowances) -> str:
    found, each = survey.findings, []
    worst_first = sorted(np.flatnonzero(chosen), key=lambda at: -found.noise[at])
    for at in worst_first[:8]:
        faults = [f"varies {found.noise[at]:.1f} times as much as its replicates"] * int(
            found.noise[at] >= 1.5
        )
        faults += [f"has {found.depth[at]:.0%} of the usual number of {survey.ds.noun}s"] * int(
            found.depth[at] < 0.8
        )
        each.append(f"{survey.ds.sample_names[at]!r} {' and '.join(faults)}")
    more = f"; and {len(worst_first) - 8} more samples stand out" if len(worst_first) > 8 else ""
    done = "Noisy runs got less weight" if allowed.sample_weights else "At full weight, this hides changes"
    return f"{'; '.join(each)}{more}. {done}. Look at such a run, and leave it out if it failed."


def _about_replication(survey: Survey, pairs: Sequence[Pair]) -> Iterator[Check]:
    compared = [group for group in survey.ds.groups if not pairs or any(group in pair for pair in pairs)]
    for size, effect in (
        (
            1,
            "Without replicates, noise cannot be told from change. Read the fold changes as leads, and "
            "repeat the experiment.",
        ),
        (2, "Expect to miss most changes, and one odd sample can make a false call. Confirm what is found."),
    ):
        if small := [group for group in compared if survey.n_replicates(group) == size]:
            count = "one independent sample" if size == 1 else "two independent samples"
            samples = _names(survey, np.any([survey.members(group) for group in small], axis=0))
            yield Check(
                "replicates",
                "warning",
                f"There is only {count} in {listing(small)}, too few replicates. {effect}".replace(
                    "is only two", "are only two"
                ),
                samples,
            )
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
    corrected = [correction.column for correction in layers.layer_state(survey.ds).corrections]
    terms = (*model.blocks.values(), *model.random.values())
    return role.column in corrected or any(is_nested(term, levels) for term in terms)


def _about_the_model(survey: Survey, allowed: Allowances) -> Iterator[Check]:
    for role in survey.roles.of_kind("subject", "pair", "batch"):
        if _is_modelled(role, survey, allowed) or role.levels is None:
            continue
        found = (
            f"The model leaves out {role.column!r}, which explains {max(role.share, 0):.0%} of the variance"
        )
        if role.kind == "subject":
            status = "warning" if role.share > 0.05 else "note"
            effect = "Its samples are counted as independent replicates, which makes many calls false."
        elif not is_balanced(role.levels, survey.likeness.groups) and role.kind == "batch":
            status, effect = (
                "warning",
                "It is not balanced across the groups, so its effect can pass for a change.",
            )
        else:
            status, effect = "warning" if role.share >= 0.3 else "note", "That adds noise, and hides changes."
        advice = (
            f"Use the design {survey.roles.formula()!r}." if role.term else "These samples cannot fit it."
        )
        yield Check("model", status, f"{found}. {effect} {advice}", column=role.column)
    for role in survey.roles.of_kind("trait"):
        if role.column not in allowed.model.covariates:
            message = f"{role.reason} If it is neither, add it to the design."
            yield Check("model", "note", message, column=role.column)


def _about_confounding(survey: Survey, pairs: Sequence[Pair]) -> Iterator[Check]:
    for role in survey.roles.roles:
        if (
            role.levels is None
            or role.kind == "order"
            or not role.is_technical
            or hints.names_subjects(role.column)
        ):
            continue
        levels = role.levels
        # Other groups can link two batches, and then the batch is a term of the model.
        apart = [
            pair
            for pair in pairs
            if not np.intersect1d(*(levels[survey.members(group)] for group in pair)).size
        ]
        if not apart or (role.term and not role.is_random):
            continue
        groups = listing(dict.fromkeys(group for pair in apart for group in pair))
        fewest = min(len(np.unique(levels[survey.members(group)])) for pair in apart for group in pair)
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


def _about_drift(survey: Survey, pairs: Sequence[Pair], allowed: Allowances) -> Iterator[Check]:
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
            yield Check("drift", "warning", message, column=role.column)
        elif in_turn:
            message = (
                f"By {role.column!r}, the groups were run one after the other. No drift shows within them, "
                "but a jump between them would pass for a change. Next time, run the samples in random order."
            )
            yield Check("drift", "note", message, column=role.column)


def _about_unexplained_variation(survey: Survey) -> Iterator[Check]:
    found, roles = survey.findings, survey.roles
    kept = ~found.amiss
    if not survey.likeness.is_informative or found.replicates or found.copies or kept.sum() < 5:
        return
    known = [*roles.levels_of("pair", "batch"), *roles.levels_of("trait")]
    model = np.hstack([roles.fixed, *map(indicators, known)])[kept]
    units = np.unique(roles.units[kept], return_inverse=True)[1]
    residuals, to_units = survey.likeness.without(~kept).residuals(model, units)
    spare = len(residuals) - basis_of(to_units @ model).shape[1]
    if spare < 3:
        return
    # Each sample counts alike, so that a noisy group is not taken for a pattern.
    spread = np.sqrt(np.maximum(np.diag(residuals), 1e-9 * np.trace(residuals) + 1e-300))
    strengths, directions = np.linalg.eigh(residuals / np.outer(spread, spread))
    share = (strengths[-1] - strengths[-spare:-1].mean()) / strengths[-spare:].sum()
    if share < _UNEXPLAINED_NOTE:
        return
    positive = (directions[:, -1] > 0)[units]
    one_side = _names(
        survey, np.flatnonzero(kept)[positive if 2 * positive.sum() <= len(units) else ~positive]
    )
    message = (
        f"A pattern that no column of the sheet explains makes up {share:.0%} of the variance within the "
        f"groups. It sets {listing(one_side)} apart from the rest. It hides changes, and makes false ones "
        "if it leans towards a group. If you know what these samples share, such as a day of preparation, "
        "add it to the sheet."
    )
    yield Check(
        "unexplained variation", "warning" if share >= _UNEXPLAINED_WARNING else "note", message, one_side
    )


def _about_depth(survey: Survey, pair: Pair, allowed: Allowances) -> Iterator[Check]:
    thin, deep = sorted(pair, key=survey.depth)
    ratio = survey.depth(thin) / max(survey.depth(deep), 1)
    if (
        ratio >= (_UNEQUAL_SPECTRA if survey.is_counts else _UNEQUAL_PROTEINS)
        or not survey.likeness.is_informative
    ):
        return
    what = "spectra" if survey.is_counts else f"{survey.ds.noun}s"
    found = f"The depth is unequal: a sample of {thin!r} has {ratio:.0%} as many {what} as one of {deep!r}."
    if not allowed.depth:
        status, effect = (
            "warning",
            (
                f"This analysis does not allow for that, so weak {survey.ds.noun}s will seem to change. Use "
                "a test that models each sample's depth, and impute nothing."
            ),
        )
    elif allowed.background:
        status, effect = "note", "That is usual for the control of a pull-down, and the test allows for it."
    else:
        status, effect = (
            "warning",
            (
                f"The test allows for that, but changes of weak {survey.ds.noun}s will be missed. Check "
                f"whether {thin!r} had less material."
            ),
        )
    yield Check("depth", status, f"{found} {effect}", _names(survey, survey.members(thin)))


def _about_variances(survey: Survey, pair: Pair, allowed: Allowances) -> Iterator[Check]:
    variances = survey.group_variances
    if survey.is_counts or not all(group in variances for group in pair):
        return
    quiet, noisy = sorted(pair, key=variances.__getitem__)
    if (ratio := variances[noisy] / variances[quiet]) < UNEQUAL_VARIANCE:
        return
    found = f"The replicates of {noisy!r} vary {ratio:.1f} times as much as those of {quiet!r}."
    if allowed.group_variances or allowed.sample_weights:
        yield Check("variance", "note", f"{found} The test allows for that.")
    elif survey.n_replicates(noisy) < 0.75 * survey.n_replicates(quiet):
        effect = "The noisier group is also the smaller, so one variance for both makes p-values too small."
        yield Check("variance", "warning", f"{found} {effect} Give each group its own variance.")
    else:
        yield Check("variance", "note", f"{found} With groups of these sizes, that makes few false calls.")


def _about_normalization(survey: Survey, pair: Pair, allowed: Allowances) -> Iterator[Check]:
    noun, label = survey.ds.noun, " vs ".join(pair)
    if bait_first := next((each for each in (pair, pair[::-1]) if survey.is_pull_down(*each)), None):
        share = survey.enriched_share(bait_first)
        found = f"{label} looks like a pull-down: {share:.0%} of the shared {noun}s are enriched."
        if not allowed.background:
            effect = "Taking most of them as unchanged can shift every ratio. Normalize on the background."
            yield Check("normalization", "warning" if share > 0.25 else "note", f"{found} {effect}")
        elif share > 0.5:
            effect = (
                "With most of them enriched, the data cannot settle the normalization. It takes the least "
                "enriched as the background; if those bind the bait too, every ratio is too low. Check "
                f"{noun}s that you know to be background."
            )
            yield Check("normalization", "warning", f"{found} {effect}")
        return
    peaks = survey.peaks(pair)
    if peaks is None or len(peaks.places) < 2:
        return
    second, first = np.argsort(peaks.shares)[-2:]
    if (rivalry := peaks.shares[second] / peaks.shares[first]) < _RIVAL_NOTE:
        return
    message = (
        f"The ratios of {label} have two peaks, "
        f"{2 ** abs(peaks.places[first] - peaks.places[second]):.1f}-fold apart, with "
        f"{peaks.shares[first]:.0%} and {peaks.shares[second]:.0%} of the {noun}s. The data cannot show "
        "which of them did not change, and a normalization on the wrong one shifts every ratio and "
        f"reverses which are called. If you know {noun}s that are constant, normalize on those."
    )
    yield Check("normalization", "warning" if rivalry >= _RIVAL_WARNING else "note", message)
