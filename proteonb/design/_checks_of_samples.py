"""Checks of single samples, and of patterns among them that the sheet does not explain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from proteonb._core.messages import listing
from proteonb.design._check import Allowances, Check, Status
from proteonb.design._likeness import basis_of, indicators
from proteonb.design._survey import Survey
from proteonb.numerics import Mask, summaries

_MOST_TOLD = 3
_ROWS_FOR_SCALE, _USUAL_COUNT = 1000, 20
_UNEXPLAINED_NOTE, _UNEXPLAINED_WARNING = 0.2, 0.35


def about_scale(survey: Survey) -> Iterator[Check]:
    values = survey.ds.to_numpy("raw")
    values = values[summaries.spread_rows(values, _ROWS_FOR_SCALE)]
    values = values[~np.isnan(values)]
    is_whole = survey.ds.scale_of("raw").name == "linear" and values.size >= 100 and not (values % 1).any()
    if is_whole and np.median(values) < _USUAL_COUNT:
        message = (
            "The values are small whole numbers, as spectral counts are, but were taken for intensities. "
            "That makes many calls false. If they are counts, read them again with the scale set to counts."
        )
        yield Check("reading", "warning", message)


def _told(findings: Sequence[tuple[str, str]]) -> tuple[str, tuple[tuple[str, str], ...]]:
    """Spell the first few of some samples and their findings. If there are more, all go in a table."""
    words = "; ".join(f"{names} {finding}".strip() for names, finding in findings[:_MOST_TOLD])
    if len(findings) <= _MOST_TOLD:
        return words, ()
    return f"{words}; and {len(findings) - _MOST_TOLD} more, which the table lists", tuple(findings)


def about_samples(survey: Survey, allowed: Allowances) -> Iterator[Check]:
    found, groups, names = survey.findings, survey.ds.groups, survey.ds.sample_names
    if found.copies:
        words, table = _told([(listing(survey.names(members)), "are the same") for members in found.copies])
        message = (
            f"Some samples hold the same values: {words}. A copy counts as a replicate without noise, which "
            "makes p-values too small. Check the export, and leave the copies out."
        )
        yield Check(
            "duplicates", "warning", message, survey.names(np.concatenate(found.copies)), details=table
        )
    if (swapped := np.flatnonzero(found.fits_better >= 0)).size:
        labelled, looks = (
            np.array(groups, dtype=object)[codes] for codes in (survey.likeness.groups, found.fits_better)
        )
        words, table = _told(
            [
                (repr(names[at]), f"is labelled {labelled[at]!r} but looks like {looks[at]!r}")
                for at in swapped
            ]
        )
        message = (
            f"{words}. A wrong label hides most changes. The labels were used as given: check them "
            "against your records, and correct the sheet or leave these samples out."
        )
        yield Check("swap", "warning", message, survey.names(swapped), details=table)
    if found.strays:
        resembling = "resembles {!r} more than any sample of its own {!r}"
        words, table = _told(
            [
                (repr(names[each.sample]), resembling.format(names[each.resembles], each.column))
                for each in found.strays
            ]
        )
        message = (
            f"{words}. Some of these labels may be swapped, which adds noise and hides changes. "
            "They were used as given: check them against your records."
        )
        strays = list(dict.fromkeys(names[stray.sample] for stray in found.strays))
        yield Check("swap", "warning", message, strays, found.strays[0].column, details=table)
    outliers: dict[Status, Mask] = {"warning": found.failed, "note": found.doubtful}
    for status, chosen in outliers.items():
        if chosen.any():
            yield _about_outliers(survey, chosen, status, allowed)
    if found.replicates:
        words, table = _told([(listing(survey.names(members)), "are alike") for members in found.replicates])
        message = (
            f"Some samples are far more alike than the rest of their group: {words}. If they are repeated "
            "runs of one specimen, counting them as replicates makes many calls false. Add a column to the "
            "sheet that names each sample's source, such as its animal or patient."
        )
        alike = survey.names(np.concatenate(found.replicates))
        yield Check("undeclared replicates", "warning", message, alike, details=table)


def _about_outliers(survey: Survey, chosen: Mask, status: Status, allowed: Allowances) -> Check:
    found, each = survey.findings, []
    for at in sorted(np.flatnonzero(chosen), key=lambda at: -found.noise[at]):
        faults = []
        if found.noise[at] >= 1.5:
            faults.append(f"varies {found.noise[at]:.1f} times as much as its replicates")
        if found.depth[at] < 0.8:
            faults.append(f"has {found.depth[at]:.0%} of the usual number of {survey.ds.noun}s")
        each.append((repr(survey.ds.sample_names[at]), " and ".join(faults)))
    words, table = _told(each)
    runs = "This run" if len(each) == 1 else "Each of these runs"
    effect = "got less weight" if allowed.sample_weights else "adds noise, and kept its full weight"
    message = f"{words}. {runs} {effect}. Look at it, and leave it out if it failed."
    return Check("outlier", status, message, survey.names(chosen), None, allowed.sample_weights, table)


def about_unexplained_variation(survey: Survey) -> Iterator[Check]:
    found, terms = survey.findings, survey.terms
    kept = ~found.amiss
    if not survey.likeness.is_informative or found.replicates or found.copies or kept.sum() < 5:
        return
    # A column that was left out of the model on purpose still explains its pattern.
    left_out = [role.column for role in terms.roles.values() if role.name == "ignore" and role.reason]
    known = [
        column.term(as_slope=not column.repeats)
        for column in left_out
        if column.is_usable and (column.repeats or column.numbers is not None)
    ]
    model = np.hstack([terms.fixed, *map(indicators, terms.levels_of("pair", "batch")), *known])[kept]
    units = np.unique(terms.units[kept], return_inverse=True)[1]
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
        f"groups. It sets {listing(one_side, 4)} apart from the rest. It hides changes, and makes false ones "
        "if it leans towards a group. If you know what these samples share, such as a day of preparation, "
        "add it to the sheet."
    )
    yield Check(
        "unexplained variation", "warning" if share >= _UNEXPLAINED_WARNING else "note", message, one_side
    )
