"""The questions that a design was made to ask, each as weights of its conditions' means."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from proteonb.design import _hints as hints
from proteonb.design._contrasts import OVERALL, Question, QuestionKind
from proteonb.design._factors import Conditions, Factor
from proteonb.design._level_order import trend_scale
from proteonb.design._model import Model
from proteonb.numerics import Array

# Without a control, all pairs of up to five levels are compared.
_MOST_PAIRED_LEVELS = 5
# Beyond this many, the single comparisons within another factor's levels give way to one F-test for each.
_MOST_WITHIN = 10
_MOST_STAND_INS = 12
Held = tuple[Factor, str]


def design_questions(conditions: Conditions, model: Model, noun: str) -> Iterator[Question]:
    """Give each factor's effects, then its effects at each level of another, then the interactions."""
    asker = _Asker(conditions, noun)
    crossed = [pair for pair in combinations(conditions.factors, 2) if _interact(*pair, model)]
    for factor in conditions.factors:
        yield from asker.about(factor)
    for first, second in crossed:
        for factor, other in ((first, second), (second, first)):
            n_pairs = len(_pairs(factor))
            is_few = n_pairs == 1 or n_pairs * len(other.levels) <= _MOST_WITHIN
            for level in other.levels:
                yield from asker.about(factor, (other, level), with_pairs=is_few)
    for first, second in crossed:
        yield from asker.interaction(first, second)


def _interact(first: Factor, second: Factor, model: Model) -> bool:
    """Tell whether the model lets one factor's effect depend on the other. Parts of the groups always do."""
    columns = {factor.column if factor.column in model.blocks else "group" for factor in (first, second)}
    terms = model.coding.factors.values() if model.coding else ()
    return len(columns) == 1 or any(columns <= set(term) for term in terms)


@dataclass(frozen=True)
class _Asker:
    conditions: Conditions
    noun: str

    def _weights(self, of_levels: Mapping[Factor, Array]) -> Array | None:
        """Average a contrast of some factors over the others, at the levels where no needed cell is empty."""
        conditions = self.conditions
        places = [conditions.factors.index(factor) for factor in of_levels]
        own = np.prod(
            [each[conditions.levels[:, at]] for at, each in zip(places, of_levels.values(), strict=True)],
            axis=0,
        )
        n_needed = np.prod([np.count_nonzero(each) for each in of_levels.values()])
        others = np.unique(np.delete(conditions.levels, places, axis=1), axis=0, return_inverse=True)[
            1
        ].ravel()
        is_complete = np.bincount(others, own != 0) == n_needed
        # Each level of the other factors counts by its number of samples, as in the table.
        sizes = np.bincount(others[conditions.of_sample]) * is_complete
        return own * (sizes / sizes.sum())[others] if sizes.any() else None

    def _question(
        self,
        label: str,
        kind: QuestionKind,
        sentence: str,
        rows: Sequence[Array | None],
        about: Sequence[Factor],
    ) -> Iterator[Question]:
        """Make a question of those rows that can be estimated, if any can."""
        independent: list[Array] = []
        for row in rows:
            if row is not None and np.linalg.matrix_rank([*independent, row]) > len(independent):
                independent.append(row)
        if not independent:
            return
        conditions, weights = self.conditions, np.array(independent)
        involved = (weights != 0).any(axis=0)[conditions.of_sample]
        # The table counts the measured values of each level, and of each cell of an interaction.
        counted = about if kind == "interaction" else about[:1]
        members = {
            ", ".join(levels): involved
            & np.all([f.labels == level for f, level in zip(counted, levels, strict=True)], axis=0)
            for levels in product(*(factor.levels for factor in counted))
        }
        members = {name: samples for name, samples in members.items() if samples.any()}
        yield Question(
            label,
            tuple(members),
            weights,
            kind=kind,
            sentence=sentence,
            about=tuple(dict.fromkeys(factor.column for factor in about)),
            settings=conditions.settings,
            members=members,
            strata={
                factor.column if factor.title else f"part {at}": factor.codes
                for at, factor in enumerate(conditions.factors)
                if factor is not about[0]
            },
        )

    def about(
        self, factor: Factor, held: Held | None = None, *, with_pairs: bool = True
    ) -> Iterator[Question]:
        """Ask about one factor: on average, or with another held at a level."""
        at = {held[0]: _unit(held[0], held[1])} if held else {}
        about = [factor, *at]
        suffix = (
            "" if held is None else f", {held[0].title} = {held[1]}" if held[0].title else f", in {held[1]}"
        )
        where = _at_level(*held) if held else self._on_average(factor)
        prefix = "" if factor.is_the_group or not factor.title else f"{factor.title}: "
        for upper, lower in _pairs(factor) if with_pairs else ():
            weights = self._weights({factor: _unit(factor, upper) - _unit(factor, lower), **at})
            between = f"{_named(factor, upper)} and {_named(factor, lower)}"
            sentence = f"Which {self.noun}s differ between {between}{where}?"
            kind: QuestionKind = "within" if held else "difference"
            for question in self._question(
                f"{prefix}{upper} vs {lower}{suffix}", kind, sentence, [weights], about
            ):
                yield replace(question, pair=(upper, lower), groups=(upper, lower))
        if len(factor.levels) < 3:
            return
        steps = [_unit(factor, upper) - _unit(factor, lower) for upper, lower in _steps(factor)]
        label = OVERALL if factor.is_the_group else f"{_title(factor)}: {OVERALL}"
        change = (
            f"change at all {_span(factor)}"
            if factor.is_ordered
            else f"differ at all among {_all_of(factor)}"
        )
        rows = [self._weights({factor: step, **at}) for step in steps]
        yield from self._question(
            label + suffix, "overall", f"Which {self.noun}s {change}{where}?", rows, about
        )
        if factor.is_ordered:
            yield from self._trend(factor, at, f"{prefix}trend{suffix}", where)

    def _trend(
        self, factor: Factor, at: Mapping[Factor, Array], label: str, where: str
    ) -> Iterator[Question]:
        """The trend is the least-squares slope through the levels' means."""
        places, unit = trend_scale(factor.levels)
        chosen = np.all(
            [each[other.codes] > 0 for other, each in at.items()] or [np.ones(len(factor.codes), bool)],
            axis=0,
        )
        sizes = np.bincount(factor.codes[chosen], minlength=len(places))
        if np.count_nonzero(sizes) < 3:
            return
        centred = np.round(places - np.average(places, weights=sizes), 12)
        weights = self._weights({factor: sizes * centred / np.sum(sizes * centred**2), **at})
        sentence = f"Which {self.noun}s rise or fall steadily {_span(factor)}{where}?"
        for question in self._question(label, "trend", sentence, [weights], [factor, *at]):
            yield replace(
                question, direction=f"rise per {unit}, from {factor.levels[0]} to {factor.levels[-1]}"
            )

    def interaction(self, first: Factor, second: Factor) -> Iterator[Question]:
        """Ask whether one factor acts differently at the levels of another."""
        # A time or a treatment acts, and a genotype or a tissue is where it acts.
        acting, place = sorted(
            (first, second),
            key=lambda each: (not each.is_ordered, hints.names_setting(each.title, each.levels)),
        )
        rows = [
            self._weights(
                {acting: _unit(acting, a) - _unit(acting, b), place: _unit(place, c) - _unit(place, d)}
            )
            for (a, b), (c, d) in product(_steps(acting), _steps(place))
        ]
        (upper, lower), (here, there) = _steps(acting)[0], _steps(place)[0]
        is_signed = len(acting.levels) == len(place.levels) == 2
        direction = f"{upper} over {lower}, in {here} minus in {there}" if is_signed else ""
        label, sentence = f"{_title(first)} × {_title(second)}", _interaction_in_words(acting, place)
        for question in self._question(label, "interaction", sentence, rows, [first, second]):
            yield replace(question, direction=direction)

    def _on_average(self, factor: Factor) -> str:
        others = [
            "the groups" if each.title == "group" else _title(each)
            for each in self.conditions.factors
            if each is not factor
        ]
        return f", averaged over {' and '.join(others)}" if others else ""


def _interaction_in_words(acting: Factor, place: Factor) -> str:
    here, there = (_named(place, level) for level in _steps(place)[0])
    where = f"in {here} than in {there}" if len(place.levels) == 2 else f"in {_all_of(place)}"
    if acting.is_ordered:
        return f"Does the course {_span(acting)} run differently {where}?"
    if len(acting.levels) == 2:
        return f"Does {_named(acting, _steps(acting)[0][0])} act differently {where}?"
    return f"Do {_all_of(acting)} compare differently {where}?"


def _unit(factor: Factor, level: str) -> Array:
    return np.eye(len(factor.levels))[factor.levels.index(level)]


def _pairs(factor: Factor) -> list[tuple[str, str]]:
    """Compare each level with the baseline, and all pairs if it is no known control and they are few."""
    takes_all = not factor.knows_baseline and len(factor.levels) <= _MOST_PAIRED_LEVELS
    return _steps(factor)[: None if takes_all else len(factor.levels) - 1]


def _steps(factor: Factor) -> list[tuple[str, str]]:
    """List the pairs of levels, those with the baseline first. The others stand in where a cell is empty."""
    others = [level for level in factor.levels if level != factor.baseline]
    rest = (
        [(later, earlier) for earlier, later in combinations(others, 2)]
        if len(others) <= _MOST_STAND_INS
        else []
    )
    return [*((level, factor.baseline) for level in others), *rest]


def _title(factor: Factor) -> str:
    return factor.title or "/".join(factor.levels)


def _named(factor: Factor, level: str) -> str:
    """A bare number or a yes needs its column's name to mean anything."""
    is_bare = (
        len(level) < 2 or not any(letter.isalpha() for letter in level) or level.casefold() in ("yes", "no")
    )
    return f"{factor.title} {level}" if is_bare and factor.title and factor.title != "group" else level


def _span(factor: Factor) -> str:
    return f"from {_named(factor, factor.levels[0])} to {factor.levels[-1]}"


def _at_level(factor: Factor, level: str) -> str:
    return f" {'at' if factor.is_ordered else 'in'} {_named(factor, level)}"


def _all_of(factor: Factor) -> str:
    *first, last = factor.levels
    return (
        f"{', '.join(first)} and {last}"
        if len(first) < 4
        else f"the {len(factor.levels)} levels of {_title(factor)}"
    )
