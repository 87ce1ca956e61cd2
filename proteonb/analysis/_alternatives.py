"""Trying the other choice for each decision in doubt, and asking the user where it changes many calls.

An alternative never replaces the plan, since the number of hits must not decide.
"""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from proteonb.analysis._doubts import Doubt, Reading, doubts_of
from proteonb.analysis._posing import pose_study
from proteonb.analysis._sites import SiteAdjustment
from proteonb.analysis._study import Study
from proteonb.analysis._testing import FDR, Tester
from proteonb.dataset import Dataset
from proteonb.design._check import Check
from proteonb.errors import DesignError, Message
from proteonb.numerics.progress import track

COLUMNS = [
    *("decision", "chosen", "alternative", "calls", "alternative_calls", "lost", "gained", "asked"),
    *("lost_calls", "gained_calls"),
]
# The user is asked if this many calls change, and this share of them.
_MANY, _LARGE_SHARE = 5, 0.1
# Any two normalizations part on the calls near the threshold, so it takes more to ask about one.
_MANY_BY_NORMALIZING, _LARGE_SHARE_BY_NORMALIZING = 10, 0.5
_CLEARLY_FEWER = 0.75
Call = tuple[str, str]  # The contrast and the row.


def no_alternatives() -> pd.DataFrame:
    return pd.DataFrame(columns=COLUMNS)


def try_alternatives(
    study: Study, processed: Dataset, table: pd.DataFrame, adjustment: SiteAdjustment | None
) -> tuple[pd.DataFrame, list[Check]]:
    """Give a row for each other choice that was tried, and a question for each that matters."""
    calls, rows, checks = _calls(table), [], []
    doubts = list(doubts_of(study, processed, table)) if table["p_value"].notna().any() else []
    for doubt in track(doubts, "Trying other choices") if doubts else ():
        try:
            other = _ordinary_tier(doubt.study, study, processed, adjustment)
        except DesignError:  # These samples cannot be fitted in that way.
            continue
        other_calls = _calls(other)
        lost, gained = calls - other_calls, other_calls - calls
        is_asked = _is_worth_asking(doubt, table, other)
        counts = len(calls), len(other_calls), len(lost), len(gained)
        ids = (tuple(sorted({row for _, row in each})) for each in (lost, gained))
        rows.append((doubt.decision, doubt.chosen.name, doubt.other.name, *counts, is_asked, *ids))
        if is_asked:
            checks.append(_question(doubt, *counts))
        elif doubt.offer:
            reason, advice = doubt.offer
            cause = f"{reason} That gives {len(other_calls):,} calls at 5% FDR, against {len(calls):,}."
            checks.append(Check(doubt.check, "note", Message(cause, advice, "workflow")))
    return pd.DataFrame(rows, columns=COLUMNS), checks


def _is_worth_asking(doubt: Doubt, table: pd.DataFrame, other: pd.DataFrame) -> bool:
    calls, other_calls = _calls(table), _calls(other)
    many, share = (
        (_MANY, _LARGE_SHARE) if doubt.column else (_MANY_BY_NORMALIZING, _LARGE_SHARE_BY_NORMALIZING)
    )
    if doubt.check == "normalization":
        # The data settle it if far fewer proteins look unchanged with the other normalization.
        flat, other_flat = ((each["p_value"] > 0.5).sum() for each in (table, other))
        if other_flat < _CLEARLY_FEWER * flat:
            return False
    n_changed = len(calls ^ other_calls)
    return bool(doubt.question) and n_changed >= max(many, share * max(len(calls), len(other_calls)))


def _ordinary_tier(
    variant: Study, study: Study, processed: Dataset, adjustment: SiteAdjustment | None
) -> pd.DataFrame:
    if variant.workflow.replace(test="limma") != study.workflow.replace(test="limma"):
        processed = variant.workflow.apply(variant.ds)
    if adjustment is not None:
        adjustment = SiteAdjustment(processed, adjustment.proteins, adjustment.changes, adjustment.margin)
    one_tier = replace(variant, request=replace(variant.request, planned=False))
    return Tester(one_tier, processed, adjustment).table(*pose_study(processed, variant))[0]


def _calls(table: pd.DataFrame) -> set[Call]:
    called = table[table["fdr"] < FDR]
    return set(zip(called["contrast"], called.index, strict=True))


def _question(doubt: Doubt, n_calls: int, n_other: int, n_lost: int, n_gained: int) -> Check:
    cause = (
        f"{doubt.question} {doubt.chosen.words}, which gives {n_calls:,} calls at 5% FDR. "
        f"{doubt.other.words} gives {n_other:,}: it loses {n_lost:,} and gains {n_gained:,}."
    )
    sides = doubt.chosen, doubt.other
    in_python, flags = (" or ".join(spell(side) for side in sides) for spell in (_as_keyword, _as_flag))
    message = Message(cause, f"Say which with {in_python}; in a terminal, {flags}.")
    answers = tuple((side.answer, side.options) for side in sides)
    return Check(doubt.check, "warning", message, column=doubt.column, answers=answers)


def _as_keyword(reading: Reading) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in reading.options.items())


def _as_flag(reading: Reading) -> str:
    ((name, value),) = reading.options.items()
    if not isinstance(value, Mapping):
        return f"--{name} {value}"
    ((key, word),) = value.items()
    return f"--role {shlex.quote(f'{key}={word}')}" if name == "roles" else f"--{key} {word}"
