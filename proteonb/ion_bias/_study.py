"""Stepwise normalization of a whole study: every run against one reference."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from proteonb._core.ions import measured_log2
from proteonb._core.selection import positions
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.ion_bias._common import check_enough, common_set
from proteonb.ion_bias._pair import steps_table
from proteonb.ion_bias._stepwise import remove_stepwise, trimmed_mean
from proteonb.ion_bias._variables import Candidates, IonChoice, Variables
from proteonb.methods import Outcome
from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.jit import thread_map

_TRIM = 0.25


def normalize_runs(
    logged: Array,
    ds: Dataset,
    variables: Variables,
    common: IonChoice | None,
    reference: str | None,
    span: float,
) -> Outcome:
    """Remove each run's bias from log2 intensities. Every measured value is corrected, none is lost."""
    if ds.shape[1] < 2:
        raise DataError("Stepwise normalization compares runs, and this Dataset has one. Skip this step.")
    candidates, (is_common, common_name) = Candidates(ds, variables), common_set(ds, common)
    fixed = None if reference is None else int(positions([reference], ds.sample_names, "run")[0])
    raw = measured_log2(ds, "raw")
    level, raw_level = (_reference(values, is_common, fixed) for values in (logged, raw))
    # An ion that only one run measured is its own reference, and says nothing about the bias.
    informative = is_common & ~np.isnan(level) & (summaries.count(logged, axis=1) > 1)
    against = "the other runs" if reference is None else repr(reference)
    columns = [column for column in range(ds.shape[1]) if column != fixed]
    for column in columns:
        check_enough(informative & ~np.isnan(logged[:, column]), f"{ds.sample_names[column]!r} and {against}")
    normalized = logged.copy()

    def correct(column: int) -> dict[str, Any]:
        seen = ~np.isnan(logged[:, column])
        own = raw[:, column]
        # Where a named reference lacks an ion, its abundance there is judged from this run's.
        partner = np.where(np.isnan(raw_level), own - summaries.median(own - raw_level), raw_level)
        values = candidates.of_pair(column, own, partner)[:, seen]
        removal = remove_stepwise((logged[:, column] - level)[seen], values, informative[seen], span)
        normalized[seen, column] -= removal.shift + removal.corrections.sum(axis=0)
        steps = steps_table(removal, candidates.names)
        return {
            "shift": removal.shift,
            "order": list(steps["variable"][1:]),
            "deviance": list(steps["deviance"]),
        }

    fits = dict(zip(ds.sample_names[columns], thread_map(correct, columns, "Removing ion bias"), strict=True))
    first, wins = Counter(fit["order"][0] for fit in fits.values()).most_common(1)[0]
    before, after = (np.sqrt(np.mean([fit["deviance"][at] for fit in fits.values()])) for at in (0, -1))
    summary = (
        f"Removed the bias in {', '.join(candidates.names)} against "
        f"{'the trimmed mean of the runs' if reference is None else against}, fitted on {common_name}. "
        f"{first!r} ranked first in {wins} of {len(fits)} runs. The residual standard error went from "
        f"{before:.3f} to {after:.3f} (log2). {candidates.remarks()}"
    )
    cautions: tuple[str, ...] = ()
    if candidates.names == ["abundance"] and candidates.unavailable:
        cautions = ("The ions have no retention time, m/z or sequence, so only abundance bias was removed.",)
    details = {"runs": fits, "n_common": int(is_common.sum()), "unavailable": candidates.unavailable}
    return Outcome(normalized, summary=summary.strip(), details=details, cautions=cautions)


def _reference(logged: Array, common: Mask, fixed: int | None) -> Array:
    if fixed is not None:
        return logged[:, fixed]
    # Centred on ions that most runs share: a weak run lacks its faintest ions, which raises its own median.
    seen = summaries.count(logged[common], axis=1)
    shared = logged[common][seen >= np.median(seen)]
    offsets = summaries.median(shared - summaries.mean(shared, axis=1)[:, None], axis=0)
    return trimmed_mean(logged - np.nan_to_num(offsets), _TRIM)
