"""The study's questions, each answered from its one model when it is first needed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from proteonb._core.messages import check_choice, silenced
from proteonb.analysis._posing import conditions_of
from proteonb.analysis._testing import Tester
from proteonb.design._contrasts import Question
from proteonb.design._factors import Conditions
from proteonb.design._model import Model
from proteonb.design._study_questions import design_questions
from proteonb.errors import DesignError
from proteonb.numerics.jit import blas_for


@dataclass(frozen=True, eq=False)
class Answers:
    """`asked` are the questions of the result's `table`. The design may have more."""

    tester: Tester
    model: Model
    asked: Sequence[Question]
    table: pd.DataFrame
    _computed: dict[str, pd.DataFrame] = field(default_factory=dict)

    @cached_property
    def conditions(self) -> Conditions | None:
        return conditions_of(self.tester.ds, self.tester.study, self.model)

    @cached_property
    def questions(self) -> dict[str, Question]:
        """All questions by their labels, those of the table first."""
        tester, noun = self.tester, self.tester.ds.noun
        further = {}
        if self.conditions is not None and self.table["p_value"].notna().any():
            found = design_questions(self.conditions, self.model, noun)
            further = {each.label: each for each in found if tester.can_answer(each)}
        own = {}
        for question in self.asked:
            twin = further.pop(question.label, None)
            if question.pair and not question.at:  # The same pair the other way round is no new question.
                further.pop(" vs ".join(question.pair[::-1]), None)
            own[question.label] = replace(
                question, sentence=twin.sentence if twin else question.in_words(noun)
            )
        return own | further

    def answer(self, label: str) -> pd.DataFrame:
        check_choice("question", label, self.questions, DesignError)
        if label not in self._computed:
            if any(question.label == label for question in self.asked):
                self._computed[label] = self.table[self.table["contrast"] == label]
            else:
                with silenced(), blas_for(self.tester.ds.to_numpy()):
                    self._computed[label] = self.tester.table(self.model, [self.questions[label]])[0]
        return self._computed[label]
