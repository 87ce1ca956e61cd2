"""The result of one check, and what an analysis can allow for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from proteonb.design._model import Model

Status = Literal["ok", "note", "warning"]


@dataclass(frozen=True)
class Check:
    """One check of a study.

    Attributes
    ----------
    name
        What was checked, such as ``"outlier"`` or ``"confounding"``.
    status
        ``"ok"``, ``"note"`` or ``"warning"``.
    message
        What was found. A note or a warning also gives the likely effect and what to do.
    samples
        The samples concerned, if any.
    column
        The column of the sample sheet concerned, if any.
    allowed_for
        Whether the analysis makes up for the finding, which then costs power and makes no false calls.
    details
        If the message names only the first samples: a row for each sample or set, with what was found.
    answers
        If the message asks a question: each answer in words, with the options of `proteonb.analyze` that give
        it.
    """

    name: str
    status: Status
    message: str
    samples: list[str] = field(default_factory=list)
    column: str | None = None
    allowed_for: bool = False
    details: tuple[tuple[str, str], ...] = ()
    answers: tuple[tuple[str, Mapping[str, object]], ...] = ()


@dataclass(frozen=True)
class Allowances:
    """What an analysis allows for. A finding that it allows for is a note, or a milder warning."""

    model: Model
    averaged: bool = False
    sample_weights: bool = False
    group_variances: bool = False
    depth: bool = False
    background: bool = False
    normalized_on_itself: bool = False
    corrected: tuple[str | None, ...] = ()  # The columns whose batches a step removed.


def by_urgency(checks: Iterable[Check]) -> list[Check]:
    """Put the warnings first, and then the notes. A check that found something has not also passed."""
    checks = list(checks)
    failed = {check.name for check in checks if check.status != "ok"}
    kept = (check for check in checks if check.status != "ok" or check.name not in failed)
    return sorted(kept, key=lambda check: ("warning", "note", "ok").index(check.status))
