"""The result of one check."""

from __future__ import annotations

from dataclasses import dataclass, field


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
    """

    name: str
    status: str
    message: str
    samples: list[str] = field(default_factory=list)
    column: str | None = None
