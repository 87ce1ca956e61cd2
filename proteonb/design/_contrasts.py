"""The questions that a user can ask: pairs of groups, weighted sums of groups, and terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, Literal

import numpy as np

from proteonb._core import layers
from proteonb._core.messages import check_choice, listing, warn
from proteonb._core.sheet import as_label
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._kinds import holds_ratios
from proteonb.design._level_order import are_amounts, in_order
from proteonb.design._model import Model, build_model, find_term
from proteonb.design._variables import cell_labels, filled_labels
from proteonb.design._weighted_sum import group_weights
from proteonb.errors import DesignError
from proteonb.numerics import Array, Codes, Mask, summaries

Pair = tuple[str, str]
Contrasts = Sequence[Any] | None
QuestionKind = Literal["difference", "within", "interaction", "trend", "overall"]
OVERALL = "overall"
PAIRWISE = "pairwise"
# No ratio of a typical protein is as large as 32, and no intensity as small.
_LARGEST_TYPICAL_LOG_RATIO = 5


@dataclass(frozen=True, eq=False)
class Question:
    """One thing to test.

    Attributes
    ----------
    label
        The question in words.
    groups
        The groups that it involves.
    weights
        Contrasts × groups, unless it is about a term.
    pair
        The numerator and the denominator, if it compares two groups.
    term
        The term of the model that it tests.
    at
        A column of the sheet and the level of it to which the question is confined.
    kind, sentence, direction
        What kind of thing it asks, how a biologist would put it, and what is over what in its effect.
    baselines
        For a term: the level from which each column's effects are taken, where that is not the first.
    about, settings, members, strata
        For a question of the design: the columns that it is about; the conditions, of which `weights` are
        then contrasts; the samples of each level in `groups`; and the levels of the other factors.
    """

    label: str
    groups: tuple[str, ...]
    weights: Array | None = None
    pair: Pair | None = None
    term: str | None = None
    at: tuple[str, str] | None = None
    kind: QuestionKind = "difference"
    sentence: str = ""
    direction: str = ""
    baselines: Mapping[str, str] = field(default_factory=dict)
    about: tuple[str, ...] = ()
    settings: Sequence[Mapping[str, str]] = ()
    members: Mapping[str, Mask] = field(default_factory=dict)
    strata: Mapping[str, Codes] = field(default_factory=dict)

    def in_words(self, noun: str) -> str:
        """Put a contrast or a term that the user gave as a sentence."""
        where = f" where {self.at[0]} is {self.at[1]}" if self.at else ""
        if self.pair:
            return f"Which {noun}s differ between {self.pair[0]} and {self.pair[1]}{where}?"
        if self.kind == "interaction":
            return f"Does the effect of {self.about[0]} depend on {' and '.join(self.about[1:])}?"
        if self.term:
            return f"Which {noun}s change with {self.term}?"
        if self.kind == "overall":
            return f"Which {noun}s differ among the groups at all{where}?"
        return f"For which {noun}s is {self.label} not zero?"

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of the sheet that it is about."""
        return self.about or ("group", *([self.at[0]] if self.at else []))

    def samples(self, ds: Dataset) -> Mask:
        """Mark the samples of the level that the question is confined to, or else all."""
        if self.at is None:
            return np.ones(ds.shape[1], dtype=bool)
        return (cell_labels(layers.sample_table(ds)[self.at[0]]) == self.at[1]).to_numpy(dtype=bool)


def pose(
    ds: Dataset,
    contrast: Contrasts = None,
    design: str | None = None,
    covariates: Sequence[str] | str | None = None,
    term: str | None = None,
    by: str | None = None,
) -> tuple[Model, list[Question]]:
    """Check a user's arguments, and give the model with the questions to ask of it."""
    if term is not None:
        if contrast is not None or by is not None:
            raise DesignError("Give either term= or a contrast, not both. by= goes with a contrast.")
        model = build_model(ds, design, covariates, needs_group=False)
        term = find_term(model, term, ds)
        return model, [term_question(ds, model, term, {})]
    questions = group_questions(ds, contrast)
    if by is not None:
        questions = _in_each_level(ds, questions, by)
    return build_model(ds, design, covariates, by=by), questions


def term_question(ds: Dataset, model: Model, term: str, baselines: Mapping[str, str]) -> Question:
    """Ask about a term of a model, and say what is over what in its effect."""
    assert model.coding is not None
    columns, steps, has_many = model.coding.factors[term], [], False
    for column in columns:
        coded = model.coding.variables[column]
        if coded.categories is None:
            steps.append(f"rise per unit of {column}")
            has_many |= coded.is_spline
        else:
            baseline, *others = model.coding.levels_from(column, baselines)
            steps.append(f"{others[0]} over {baseline}")
            has_many |= len(others) > 1
    is_slope = model.coding.variables[columns[0]].categories is None
    kind: QuestionKind = "overall" if has_many else "trend" if is_slope else "difference"
    direction = "" if has_many else ", for ".join(steps)
    kind = "interaction" if len(columns) > 1 else kind
    return Question(
        term, ds.groups, term=term, kind=kind, direction=direction, baselines=baselines, about=columns
    )


def group_questions(ds: Dataset, contrast: Contrasts) -> list[Question]:
    """Read one contrast or several. None compares each group with the first, or one group's ratios with 0."""
    sizes = dict(zip(ds.groups, np.bincount(ds.group_codes("A test")), strict=True))
    if len(ds.groups) < 2 and contrast is None and holds_ratios(ds):
        contrast = ds.groups[0]
    if len(ds.groups) < 2 and not (isinstance(contrast, str) and contrast not in (OVERALL, PAIRWISE)):
        raise DesignError(
            f"A test needs two groups, and every sample is in {ds.groups[0]!r}. Check the sheet."
        )
    if is_overall(contrast):
        if max(sizes.values()) < 2:
            raise DesignError(
                "Every group has a single sample, and a test needs replicates. Check the sheet."
            )
        identity = np.eye(len(ds.groups))
        return [Question(OVERALL, ds.groups, identity[1:] - identity[0], kind="overall")]
    questions = read_contrasts(ds, contrast)
    if alone := [name for name in ds.groups if sizes[name] < 2 and any(name in q.groups for q in questions)]:
        raise DesignError(
            f"Only one sample is in group {listing(alone)}, and a test needs at least two replicates in each "
            "group that it compares. Correct the sheet, or choose a contrast between other groups."
        )
    return questions


def read_contrasts(ds: Dataset, contrast: Contrasts) -> list[Question]:
    """Read pairs and weighted sums, whether or not their groups have replicates."""
    questions = [_question(ds, each) for each in _as_list(ds, contrast)]
    return list({question.label: question for question in questions}.values())


def resolve_contrasts(ds: Dataset, contrast: Contrasts) -> list[Pair]:
    """Give the pairs of groups that a contrast names. None and "overall" are each against the first."""
    questions = group_questions(ds, contrast)
    if is_overall(contrast):
        return [(group, ds.groups[0]) for group in ds.groups[1:]]
    if others := [question.label for question in questions if question.pair is None]:
        raise DesignError(f"This needs a pair of groups, such as {ds.groups[1::-1]!r}; not {others[0]!r}.")
    return [question.pair for question in questions if question.pair]


def is_overall(contrast: Contrasts) -> bool:
    """Tell whether the question is if any of the groups differ."""
    return isinstance(contrast, str) and contrast == OVERALL


def pair_question(ds: Dataset, pair: Pair) -> Question:
    """Ask whether the first of two groups differs from the second."""
    numerator, denominator = np.eye(len(ds.groups))[[ds.groups.index(group) for group in pair]]
    return Question(" vs ".join(pair), pair, (numerator - denominator)[None], pair)


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _as_list(ds: Dataset, contrast: Any) -> list[Any]:
    """Tell one contrast from several. Two names are one pair. A list of pairs or sums is several."""
    if contrast is None:
        return [(group, ds.groups[0]) for group in ds.groups[1:]]
    if isinstance(contrast, str):
        every_pair = [(later, earlier) for earlier, later in combinations(ds.groups, 2)]
        return every_pair if contrast == PAIRWISE and contrast not in ds.groups else [contrast]
    if not _is_list(contrast):
        return [contrast]
    is_several = any(_is_list(each) or _is_sum(ds, each) for each in contrast)
    return list(contrast) if is_several else [contrast]


def _is_sum(ds: Dataset, item: object) -> bool:
    if not isinstance(item, str) or item in ds.groups:
        return False
    return (
        any(sign in item for sign in "+-−*/")
        and any(group in item for group in ds.groups)
        and not (
            # A misspelt "wild-type" is reported as an unknown group, not as a faulty sum.
            " " not in item and any("-" in group for group in ds.groups)
        )
    )


def _question(ds: Dataset, contrast: Any) -> Question:
    if _is_list(contrast) and len(contrast) == 1 and isinstance(contrast[0], str):
        contrast = contrast[0]  # [["B"], ["C"]] asks about each group, where ["B", "C"] is a pair.
    if isinstance(contrast, str):
        return _sum_question(ds, contrast.strip())
    if not _is_list(contrast) or len(contrast) != 2:
        raise DesignError(
            f"A contrast is a pair of groups, such as {ds.groups[1::-1]!r}, a weighted sum of groups, "
            f"{PAIRWISE!r} or {OVERALL!r}; not {contrast!r}."
        )
    numerator, denominator = map(as_label, contrast)
    for group in (numerator, denominator):
        check_choice("group in the contrast:", group, ds.groups, DesignError)
    if numerator == denominator:
        raise DesignError(f"The contrast compares {numerator!r} with itself. Name two different groups.")
    return pair_question(ds, (numerator, denominator))


def _sum_question(ds: Dataset, text: str) -> Question:
    weights = group_weights(text, ds.groups)
    involved = np.abs(weights) > 1e-12
    if sorted(weights[involved]) == [-1, 1]:
        return pair_question(ds, (ds.groups[weights.argmax()], ds.groups[weights.argmin()]))
    if abs(weights.sum()) > 1e-9 and not holds_ratios(ds):
        _doubt_zero_as_baseline(ds, text, float(weights.sum()))
    groups = tuple(group for group, used in zip(ds.groups, involved, strict=True) if used)
    return Question(text, groups, weights[None])


def _doubt_zero_as_baseline(ds: Dataset, text: str, total: float) -> None:
    typical = summaries.median(ds.to_log2("raw"))
    is_counts = ds.scale_of("raw").name == "counts"
    if abs(typical) < _LARGEST_TYPICAL_LOG_RATIO and not is_counts:
        return
    message = (
        f"The weights in the contrast {text!r} add up to {total:g}, so it tests the values against zero. "
        f"That suits log ratios, but these values are around {typical:.3g} in log2. Give a pair of groups, "
        "or weights that add up to 0, as in 'B - (A + C)/2'."
    )
    if ds.scale_of("raw").is_linear:
        raise DesignError(message)
    warn(message)


def _in_each_level(ds: Dataset, questions: list[Question], by: str) -> list[Question]:
    sheet = layers.sample_table(ds)
    check_choice("column for by=:", by, [name for name in sheet if name != "group"], DesignError)
    labels = filled_labels(sheet[by])
    present = set(zip(labels, sheet["group"], strict=True))
    levels = list(dict.fromkeys(labels))
    if hints.names_time(by) or are_amounts(levels):
        levels = in_order(levels)
    asked = [
        replace(
            question,
            label=f"{question.label}, {by} = {level}",
            at=(by, level),
            kind="overall" if question.kind == "overall" else "within",
        )
        for question in questions
        for level in levels
        if _can_be_asked(question, [group for group in question.groups if (level, group) in present])
    ]
    if not asked:
        raise DesignError(
            f"No level of {by!r} has samples of all the groups that are compared, so by= has nothing to "
            f"test. Choose other groups, or use '~ group + {by}'.",
            option="by",
        )
    return asked


def _can_be_asked(question: Question, present: Sequence[str]) -> bool:
    """An F-test needs two of its groups, and any other question all."""
    return len(present) >= (2 if question.label == OVERALL else len(question.groups))
