"""What a row of a Dataset can be."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class RowLevel:
    """One kind of row.

    Attributes
    ----------
    name
        The value of ``Dataset.level``, and the name of the rows' index.
    noun
        What a row is called in messages and charts.
    default_rollup
        The method that makes proteins of the rows before a test. None if the rows are tested as they are.
    """

    name: str
    noun: str
    default_rollup: str | None = None

    @property
    def is_tested(self) -> bool:
        """Whether a result table has these rows, as it has proteins and sites."""
        return self.default_rollup is None

    @property
    def can_roll_up(self) -> bool:
        """Whether the rows are parts of proteins."""
        return self is not PROTEIN


PROTEIN = RowLevel("protein", "protein")
SITE = RowLevel("site", "site")
ION = RowLevel("ion", "ion", "maxlfq")
PSM = RowLevel("psm", "PSM", "sum")
LEVELS = {level.name: level for level in (PROTEIN, SITE, ION, PSM)}
