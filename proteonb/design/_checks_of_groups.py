"""Checks of a pair of groups: their depth, their variances and the normalization between them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from proteonb._core.messages import counted
from proteonb.design._check import Allowances, Check, Status
from proteonb.design._contrasts import Pair
from proteonb.design._survey import Survey

UNEQUAL_VARIANCE = 1.6
_SHORT_LIST = 100
_FAR_APART = 2.5
_UNEQUAL_PROTEINS, _UNEQUAL_SPECTRA = 0.87, 0.67
# The share of the ratios in a second peak, over that in the first.
_RIVAL_NOTE, _RIVAL_WARNING = 0.2, 0.55


def about_depth(survey: Survey, pair: Pair, allowed: Allowances) -> Iterator[Check]:
    thin, deep = sorted(pair, key=survey.depth)
    ratio = survey.depth(thin) / max(survey.depth(deep), 1)
    if (
        ratio >= (_UNEQUAL_SPECTRA if survey.is_counts else _UNEQUAL_PROTEINS)
        or not survey.likeness.is_informative
    ):
        return
    what = "spectra" if survey.is_counts else f"{survey.ds.noun}s"
    found = f"The depth is unequal: a sample of {thin!r} has {ratio:.0%} as many {what} as one of {deep!r}."
    status: Status = "warning"
    if not allowed.depth:
        effect = (
            f"This analysis does not allow for that, so weak {survey.ds.noun}s will seem to change. Use "
            "a test that models each sample's depth, and impute nothing."
        )
    elif survey.sparse_control == thin:
        status, effect = "note", "That is usual for the control of a pull-down, and the test allows for it."
    else:
        effect = (
            f"The test allows for that, but changes of weak {survey.ds.noun}s will be missed. Check "
            f"whether {thin!r} had less material."
        )
    samples = survey.names(survey.members(thin))
    yield Check("depth", status, f"{found} {effect}", samples, allowed_for=allowed.depth)


def about_variances(survey: Survey, pair: Pair, allowed: Allowances) -> Iterator[Check]:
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


def about_short_list(survey: Survey, allowed: Allowances) -> Iterator[Check]:
    ds = survey.ds
    if allowed.normalized_on_itself and ds.shape[0] < _SHORT_LIST:
        message = (
            f"The table has only {counted(ds.shape[0], ds.noun)}, and was normalized on these. If they were "
            "chosen because they may change, as in a targeted assay, that takes real changes away and makes "
            f"false ones. Normalize on {ds.noun}s that you know to be constant, or not at all."
        )
        yield Check("normalization", "warning", message)


def about_normalization(survey: Survey, pair: Pair, allowed: Allowances) -> Iterator[Check]:
    noun, label = survey.ds.noun, " vs ".join(pair)
    if bait_first := next((each for each in (pair, pair[::-1]) if survey.is_pull_down(*each)), None):
        share = survey.enriched_share(bait_first)
        found = f"{label} looks like a pull-down: {share:.0%} of the shared {noun}s are enriched."
        if not allowed.background:
            effect = "Taking most of them as unchanged can make every ratio too low. " + (
                "Counts are too coarse to show the background, so prefer intensities if you have them."
                if survey.is_counts
                else "Normalize on the background."
            )
            yield Check("normalization", "warning" if share > 0.25 else "note", f"{found} {effect}")
        elif share > 0.5 or ((peaks := survey.peaks(bait_first)) and peaks.is_blunt):
            effect = (
                "With so many enriched, the data cannot settle the normalization. It takes the least "
                "enriched as the background; if those bind the bait too, every ratio is too low. Check "
                f"{noun}s that you know to be background."
            )
            yield Check("normalization", "warning", f"{found} {effect}")
        return
    peaks = survey.peaks(pair)
    if peaks is not None and (peaks.is_blunt or (peaks.unchanged_share < 0.5 and peaks.shares.max() > 0.75)):
        message = (
            f"The ratios of {label} spread widely and have no sharp peak, so most {noun}s differ. The data "
            "cannot settle the normalization, and every ratio may be off by a common factor. Rely on the "
            f"largest changes, or normalize on {noun}s that you know to be constant."
        )
        yield Check("normalization", "warning", message)
        return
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
    # Few treatments move many proteins by one large factor, but a pull-down's background lies so far off.
    is_far = abs(peaks.places[first] - peaks.places[second]) > _FAR_APART
    yield Check("normalization", "warning" if rivalry >= _RIVAL_WARNING or is_far else "note", message)
