"""The decisions of an analysis, as its user reads them."""

from __future__ import annotations

from dataclasses import astuple, dataclass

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
    """

    name: str
    choice: str
    reason: str
    override: str


class Plan(tuple[Decision, ...]):
    """The decisions of an analysis, in the order in which they were made."""

    def to_df(self) -> pd.DataFrame:
        """Return the decisions as a table."""
        return pd.DataFrame(map(astuple, self), columns=["name", "choice", "reason", "override"])

    def __repr__(self) -> str:
        return "\n".join(f"{each.name}: {each.choice}. {each.reason} [{each.override}]" for each in self)

    def _repr_html_(self) -> str:
        return html_table(("Decision", "Choice", "Reason", "To override"), map(astuple, self))
