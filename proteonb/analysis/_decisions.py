"""The decisions of an analysis, as its user reads them."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from proteonb._core.display import html_table


@dataclass(frozen=True)
class Decision:
    """One decision of the plan.

    Attributes
    ----------
    name
        What was decided, such as ``"control"`` or ``"normalization"``.
    choice
        The outcome, in a few words.
    reason
        Why, in one sentence.
    override
        The argument of `proteonb.analyze` that decides otherwise.
    by_user
        Whether the user made this decision, and not the plan.
    """

    name: str
    choice: str
    reason: str
    override: str
    by_user: bool = False


class Plan(tuple[Decision, ...]):
    """The decisions of an analysis, in the order in which they were made."""

    def _rows(self) -> list[tuple[str, str, str, str]]:
        return [(each.name, each.choice, each.reason, each.override) for each in self]

    def to_df(self) -> pd.DataFrame:
        """Return the decisions as a table."""
        return pd.DataFrame(self._rows(), columns=["name", "choice", "reason", "override"])

    def __repr__(self) -> str:
        return "\n".join(f"{each.name}: {each.choice}. {each.reason} [{each.override}]" for each in self)

    def _repr_html_(self) -> str:
        return html_table(("Decision", "Choice", "Reason", "To override"), self._rows())
