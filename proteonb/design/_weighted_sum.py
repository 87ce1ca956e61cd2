"""Reading a contrast such as "B - (A + C)/2". It is parsed here, and never run as Python."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from proteonb._core.messages import unknown
from proteonb.errors import DesignError
from proteonb.numerics import Array

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_MAX_DEPTH = 20
# A number, or a weight for each group.
Value = float | Array


def group_weights(text: str, groups: Sequence[str]) -> Array:
    """Give each group's weight in a sum of groups."""
    if text in groups:
        return np.eye(len(groups))[groups.index(text)]
    parser = _Parser(text, groups)
    weights = parser.sum(depth=0)
    if parser.tokens:
        raise parser.error(f"{parser.tokens[0]!r} is out of place")
    if isinstance(weights, float) or not np.isfinite(weights).all() or not (np.abs(weights) > 1e-12).any():
        raise parser.error("it gives no group a weight")
    return weights


class _Parser:
    """Recursive descent over sums of products of factors."""

    def __init__(self, text: str, groups: Sequence[str]) -> None:
        self._text, self._groups = text, groups
        # Longer names come first, so that "wild-type" is not read as a difference.
        names = "|".join(re.escape(group) for group in sorted(groups, key=len, reverse=True))
        self.tokens = re.findall(rf"`[^`]+`|(?:{names})(?![\w.])|{_NUMBER}(?!\w)|[\w.]+|\S", text)

    def error(self, reason: str) -> DesignError:
        return DesignError(
            f"The contrast {self._text!r} cannot be read: {reason}. Give a pair of groups, 'overall', "
            "'pairwise', or a weighted sum of groups such as 'B - (A + C)/2'."
        )

    def sum(self, depth: int) -> Value:
        total = self._product(depth)
        while sign := self._take("+", "-", "−"):
            part = self._product(depth)
            if isinstance(part, float) != isinstance(total, float):
                raise self.error("a number cannot be added to a group")
            total = total + part if sign == "+" else total - part
        return total

    def _product(self, depth: int) -> Value:
        value = self._factor(depth, wants_number=self.tokens[1:2] == ["*"])
        while operator := self._take("*", "/"):
            has_group = not isinstance(value, float)
            other = self._factor(depth, wants_number=has_group or operator == "/")
            if not isinstance(other, float) and (has_group or operator == "/"):
                raise self.error("groups can be multiplied and divided by numbers only. A ratio is 'B - A'")
            if operator == "/" and other == 0:
                raise self.error("it divides by zero")
            value = value * other if operator == "*" else value / other
        return value

    def _factor(self, depth: int, wants_number: bool) -> Value:
        """Read one operand. Where groups are named by numbers, `wants_number` settles which is meant."""
        if depth > _MAX_DEPTH or not self.tokens:
            raise self.error("it is incomplete" if depth <= _MAX_DEPTH else "it is nested too deeply")
        if sign := self._take("+", "-", "−"):
            return (1.0 if sign == "+" else -1.0) * self._factor(depth + 1, wants_number)
        if self._take("("):
            inner = self.sum(depth + 1)
            if not self._take(")"):
                raise self.error("a bracket is not closed")
            return inner
        token = self.tokens.pop(0)
        name = token if token in self._groups else token.strip("`")
        if re.fullmatch(_NUMBER, token) and (wants_number or name not in self._groups):
            return float(token)
        if name not in self._groups:
            raise self.error(unknown("group", name, self._groups).rstrip("."))
        return np.eye(len(self._groups))[self._groups.index(name)]

    def _take(self, *wanted: str) -> str:
        return self.tokens.pop(0) if self.tokens and self.tokens[0] in wanted else ""
