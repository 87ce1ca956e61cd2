"""Which workflows are scored on which copies. Those that fall behind on the first copies are stopped.

The rules look at scores alone, so the course of a race does not depend on where or in what order it runs.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from proteonb import methods
from proteonb.assess._decision import (
    SMALLEST_GAIN,
    by_anpela,
    by_truth,
    changes_from,
    null_risk,
    planted_merit,
)
from proteonb.assess._job import RankingJob
from proteonb.assess._table import Scoreboard
from proteonb.numerics import Array, summaries

_SCREEN_ABOVE, _SCREENED = 300, 40
# How many workflows go on after each heat.
_AFTER_HEATS = (32, 12, 6)
# With fewer planted changes than this, chance would decide a heat, so it then takes several copies.
_CHANGES_PER_HEAT = 100
_RESERVES, _RESERVES_PER_TEST = 9, 3
_EXACT_LEADERS = 10
# A gap is clear beyond three standard errors. Two copies can agree by luck, hence the least SD.
_CLEAR, _LEAST_SD = 3, 0.01
_KIND_OF_TEST = ["test", "min_fold_change"]

# The kind of data, the number of the copy, and the workflows to score on it.
Assignment = tuple[str, int, Sequence[int]]


@dataclass(frozen=True)
class Race:
    """The rounds of one ranking. `default` is the place of the workflow to beat, which is never stopped."""

    job: RankingJob
    copies: int
    default: int | None
    by: str

    @property
    def _is_screened(self) -> bool:
        return len(self.job.workflows) > _SCREEN_ABOVE and not self.job.exhaustive

    @property
    def _heats(self) -> list[tuple[range, int]]:
        """Give each heat's copies, and how many workflows go on after it."""
        assert self.job.planter
        if self.job.exhaustive:
            return []
        length = math.ceil(_CHANGES_PER_HEAT / self.job.planter.n_planted)
        copies = range(1, self.copies + 1)
        return [(copies[heat * length : (heat + 1) * length], size) for heat, size in enumerate(_AFTER_HEATS)]

    @property
    def total(self) -> int:
        """Count the most scores that `rounds` asks for: one per workflow and version of the data."""
        running = total = len(self.job.workflows)
        if self.job.planter is None:
            return total
        if self._is_screened:
            total, running = total + running, min(running, _SCREENED)
        left = self.copies + self.job.n_nulls
        for copies, size in self._heats:
            total, left, running = total + running * len(copies), left - len(copies), min(running, size)
        return total + running * left

    def rounds(self, board: Scoreboard) -> Iterator[list[Assignment]]:
        """Yield the work of each round. It must be on the board before the next is asked for."""
        running = list(range(len(self.job.workflows)))
        # The real data decide nothing, so they wait for the last round, which has few other tasks.
        real: list[Assignment] = [("real", 0, running)]
        if self.job.planter is None:
            yield real
            return
        if self._is_screened:
            yield [("screening", 0, running)]
            # The screening copy does not count towards the scores, which would have selection bias.
            running = self._leaders(board.gather("screening", "score", [0])[:, 0], running, _SCREENED, board)
        done = 0
        for copies, size in self._heats:
            yield [("planted", number, running) for number in copies]
            done += len(copies)
            per_copy = board.per_copy()
            running = self._leaders(summaries.mean(per_copy, axis=1), running, size, board)
            running = self._not_clearly_behind(per_copy, running, board)
        yield real + self._in_full(running, done)

    def reserves(self, board: Scoreboard) -> Iterator[list[Assignment]]:
        """Yield the rounds that could not be foreseen.

        Stopped workflows come back for as long as those ahead of them prove to make false calls. And no
        workflow leads by the luck of a shortcut: the leaders are scored again without any.
        """
        while self.job.planter and (chosen := self._next_reserves(board)):
            yield self._in_full(chosen, 0)
        while chosen := self._rough_leaders(board):
            yield [("exact", 0, chosen)]

    def _rough_leaders(self, board: Scoreboard) -> list[int]:
        rough = [
            index
            for index, workflow in enumerate(self.job.workflows)
            if methods.get("test", workflow.test).expensive and ("exact", 0, index) not in board.results
        ]
        if self.job.exhaustive or not rough or (table := board.table())["error"].ne("").all():
            return []
        if self.by == "planted":
            leaders = table.index[~table["stopped_early"]]
        else:
            leaders = (by_anpela if self.by == "anpela" else by_truth)(table).order[:_EXACT_LEADERS]
        return sorted(set(rough) & set(leaders[table["error"][leaders] == ""]))

    def _in_full(self, chosen: Sequence[int], done: int) -> list[Assignment]:
        planted: list[Assignment] = [
            ("planted", number, chosen) for number in range(done + 1, self.copies + 1)
        ]
        return planted + [("null", number, chosen) for number in range(self.job.n_nulls)]

    def _leaders(self, scores: Array, running: list[int], size: int, board: Scoreboard) -> list[int]:
        """Keep the best. Of near ties those most like the default go on, as the final choice prefers them."""
        merit = np.nan_to_num(scores, nan=-1)
        if self.default is not None:
            merit = merit - SMALLEST_GAIN / 2 * changes_from(board.settings, self.default)
            merit[self.default] = np.inf
        return sorted(sorted(running, key=lambda index: -merit[index])[:size])

    def _not_clearly_behind(self, per_copy: Array, running: list[int], board: Scoreboard) -> list[int]:
        scores = per_copy[running]
        leader = np.argmax(np.nan_to_num(summaries.mean(scores, axis=1)))
        gaps, allowance = scores[leader] - scores, np.zeros(len(running))
        if self.default is not None:
            # The final choice forgives a small gap only to a workflow that changes fewer steps.
            changes = changes_from(board.settings, self.default)[running]
            allowance = SMALLEST_GAIN * np.sign(changes[leader] - changes)
        # With one copy there is no SD, and nothing is clear.
        spread = np.maximum(np.sqrt(summaries.variance(gaps, axis=1)), _LEAST_SD)
        error = summaries.divide(spread, np.sqrt(summaries.count(gaps, axis=1)))
        is_behind = summaries.mean(gaps, axis=1) > allowance + _CLEAR * error
        return [
            index
            for index, behind in zip(running, is_behind, strict=True)
            if not behind or index == self.default
        ]

    def _next_reserves(self, board: Scoreboard) -> list[int]:
        table = board.table().query("error == ''")
        finished, stopped = table[~table["stopped_early"]], table[table["stopped_early"]]
        is_sound = null_risk(finished) <= self.job.fdr
        if is_sound.any():
            best = finished.loc[is_sound, "planted_score"].idxmax()
            if best == finished["planted_score"].idxmax():
                return []
            per_copy = board.per_copy()
            stopped = stopped[
                summaries.mean(per_copy[stopped.index] - per_copy[best], axis=1) > SMALLEST_GAIN
            ]
        # A test that made false calls in several workflows would make them in the others too.
        tried = finished.groupby(_KIND_OF_TEST)["null_fdr"].agg(["median", "size"])
        too_bold = tried.index[(tried["median"] > self.job.fdr) & (tried["size"] >= _RESERVES_PER_TEST)]
        stopped = stopped[~stopped.set_index(_KIND_OF_TEST).index.isin(too_bold)]
        in_order = stopped.loc[planted_merit(stopped).sort_values(ascending=False, kind="stable").index]
        return sorted(in_order.groupby(_KIND_OF_TEST).head(_RESERVES_PER_TEST).index[:_RESERVES])
