"""What the data suggest about ANPELA's three assumptions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from proteonb.assess._changes import Changes
from proteonb.assess._comparison import GroupComparison, quietly
from proteonb.assess._planting import Planter
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Contrasts
from proteonb.numerics import summaries
from proteonb.numerics.normalize.mode import mode_shifts
from proteonb.workflow import Workflow

STATEMENTS = {
    "A": "All proteins matter equally",
    "B": "Overall abundance is the same in every sample",
    "C": "Most proteins do not change",
}
_UNEQUAL_NOISE = 4
_TOLERATED_SHIFT = np.log2(1.1)
_MOSTLY_UNCHANGED, _ONE_SIDED = 0.3, 0.1


def assumptions(
    ds: Dataset,
    contrast: Contrasts = None,
    *,
    design: str | None = None,
    covariates: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Say what the data suggest about each of the assumptions that methods rely on.

    This is advice: no data can show a change of all proteins alike, and only you know the experiment.

    Parameters
    ----------
    ds, contrast, design, covariates
        As in `evaluate`.

    Returns
    -------
    pandas.DataFrame
        For A, B and C: the ``assumption``, whether it is ``plausible``, and the ``evidence``.

    Examples
    --------
    >>> import proteonb as pn
    >>> pull_down = pn.datasets.simulate(n_proteins=500, changed=0.4, up=1, effect=3).dataset
    >>> pn.assess.assumptions(pull_down).loc[["B", "C"], "plausible"].tolist()
    [False, False]
    """
    comparison = GroupComparison.of(ds, contrast, design, covariates)
    with quietly():
        return judge_assumptions(Planter.learn(comparison, Workflow.default_for(ds), 0))


def judge_assumptions(planter: Planter) -> pd.DataFrame:
    """Give the table of `assumptions`, from the apparent changes that a Planter has found."""
    comparison, changes = planter.comparison, planter.changes
    verdicts = [
        _equal_importance(changes),
        _equal_abundance(comparison),
        _mostly_unchanged(comparison, changes),
    ]
    table = pd.DataFrame(verdicts, list(STATEMENTS), ["plausible", "evidence"])
    return table.assign(assumption=STATEMENTS.values())[["assumption", "plausible", "evidence"]]


def _equal_importance(changes: Changes) -> tuple[bool, str]:
    quiet, noisy = np.nanquantile(changes.scatter, [0.05, 0.95])
    ratio = float(summaries.divide(noisy, quiet))
    return (
        not ratio > _UNEQUAL_NOISE,
        f"This is your choice more than a fact. The noisiest proteins scatter {ratio:.1f} times as much as "
        "the quietest, and scaling gives both the same weight.",
    )


def _equal_abundance(comparison: GroupComparison) -> tuple[bool, str]:
    """Align the samples on their unchanged proteins, and see if the groups' levels still differ."""
    values = comparison.ds.to_log2("raw")
    values = values - mode_shifts(values, comparison.ds.group_codes("This check"))
    shifts = {}
    for name, level in (
        ("median", summaries.median(values, axis=0)),
        ("total", np.log2(np.nansum(np.exp2(values), axis=0))),
    ):
        denominator, numerator = (summaries.median(level[side]) for side in comparison.sides)
        shifts[name] = numerator - denominator
    return (
        bool(max(map(abs, shifts.values())) < _TOLERATED_SHIFT),
        f"With the unchanged proteins aligned, {comparison.pair[0]} has {2 ** shifts['median']:.2f} times "
        "the median "
        f"and {2 ** shifts['total']:.2f} times the total of {comparison.pair[1]}. Equalizing either would "
        "shift every ratio by as much.",
    )


def _mostly_unchanged(comparison: GroupComparison, changes: Changes) -> tuple[bool, str]:
    up, down = (
        (changes.changed & (sign * changes.log2fc > 0)).sum() / len(comparison.scored) for sign in (1, -1)
    )
    return (
        bool(up + down < _MOSTLY_UNCHANGED and abs(up - down) < _ONE_SIDED),
        f"{up:.0%} of the {comparison.noun}s look higher and {down:.0%} lower in {comparison.pair[0]}. "
        "Methods that assume this begin to fail when a tenth more move one way than the other.",
    )
