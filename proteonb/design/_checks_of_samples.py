"""Checks of single samples, and of patterns among them that the sheet does not explain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from proteonb._core.messages import listing
from proteonb.design._check import Allowances, Check, Status
from proteonb.design._likeness import basis_of, indicators
from proteonb.design._survey import Survey
from proteonb.numerics import Codes, Mask

_ROWS_FOR_SCALE, _USUAL_COUNT = 1000, 20
_UNEXPLAINED_NOTE, _UNEXPLAINED_WARNING = 0.2, 0.35


def about_scale(survey: Survey) -> Iterator[Check]:
    values = survey.ds.to_numpy("raw")[:_ROWS_FOR_SCALE]
    values = values[~np.isnan(values)]
    is_whole = survey.ds.scale_of("raw").name == "linear" and values.size >= 100 and not (values % 1).any()
    if is_whole and np.median(values) < _USUAL_COUNT:
        message = (
            "The values are small whole numbers, as spectral counts are, but were taken for intensities. "
            "That makes many calls false. If they are counts, read them again with the scale set to counts."
        )
        yield Check("reading", "warning", message)


def _sets_in_words(survey: Survey, sets: Sequence[Codes], most: int = 12) -> str:
    shown = "; ".join(listing(survey.names(members)) for members in sets[:most])
    return shown + (f"; and {len(sets) - most} more sets" if len(sets) > most else "")


def about_samples(survey: Survey, allowed: Allowances) -> Iterator[Check]:
    found, groups = survey.findings, survey.ds.groups
    if found.copies:
        message = (
            f"These samples hold the same values: {_sets_in_words(survey, found.copies)}. A copy counts as a "
            "replicate without noise, which makes p-values too small. Check the export, and leave the "
            "copies out."
        )
        yield Check("duplicates", "warning", message, survey.names(np.concatenate(found.copies)))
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
        yield Check("swap", "warning", message, survey.names(swapped))
    if found.strays:
        names = survey.ds.sample_names
        each = [
            f"{names[stray.sample]!r} resembles {names[stray.resembles]!r} more than any sample of its own "
            f"{stray.column!r}"
            for stray in found.strays[:8]
        ]
        message = (
            f"{'; '.join(each)}. Some of these labels may be swapped, which adds noise and hides changes. "
            "They were used as given: check them against your records."
        )
        strays = list(dict.fromkeys(names[stray.sample] for stray in found.strays))
        yield Check("swap", "warning", message, strays, found.strays[0].column)
    outliers: dict[Status, Mask] = {"warning": found.failed, "note": found.doubtful}
    for status, chosen in outliers.items():
        if chosen.any():
            message = _outliers_in_words(survey, chosen, allowed)
            yield Check("outlier", status, message, survey.names(chosen), allowed_for=allowed.sample_weights)
    if found.replicates:
        message = (
            "These samples are far more alike than the rest of their group: "
            f"{_sets_in_words(survey, found.replicates)}. If they are repeated runs of one specimen, "
            "counting them as replicates makes many calls false. Add a column to the sheet that names each "
            "sample's source, such as its animal or patient."
        )
        yield Check(
            "undeclared replicates", "warning", message, survey.names(np.concatenate(found.replicates))
        )


def _outliers_in_words(survey: Survey, chosen: Mask, allowed: Allowances) -> str:
    found, each = survey.findings, []
    worst_first = sorted(np.flatnonzero(chosen), key=lambda at: -found.noise[at])
    for at in worst_first[:8]:
        faults = []
        if found.noise[at] >= 1.5:
            faults.append(f"varies {found.noise[at]:.1f} times as much as its replicates")
        if found.depth[at] < 0.8:
            faults.append(f"has {found.depth[at]:.0%} of the usual number of {survey.ds.noun}s")
        each.append(f"{survey.ds.sample_names[at]!r} {' and '.join(faults)}")
    more = f"; and {len(worst_first) - 8} more samples stand out" if len(worst_first) > 8 else ""
    runs = "This run" if len(worst_first) == 1 else "Each of these runs"
    effect = "got less weight" if allowed.sample_weights else "adds noise, and kept its full weight"
    return f"{'; '.join(each)}{more}. {runs} {effect}. Look at it, and leave it out if it failed."


def about_unexplained_variation(survey: Survey) -> Iterator[Check]:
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
    one_side = survey.names(np.flatnonzero(kept)[positive if 2 * positive.sum() <= len(units) else ~positive])
    message = (
        f"A pattern that no column of the sheet explains makes up {share:.0%} of the variance within the "
        f"groups. It sets {listing(one_side)} apart from the rest. It hides changes, and makes false ones "
        "if it leans towards a group. If you know what these samples share, such as a day of preparation, "
        "add it to the sheet."
    )
    yield Check(
        "unexplained variation", "warning" if share >= _UNEXPLAINED_WARNING else "note", message, one_side
    )
