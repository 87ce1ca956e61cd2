"""Running a ranking's rounds, with their progress and their checkpoint."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import zip_longest

from proteonb.assess._checkpoint import Checkpoint
from proteonb.assess._job import RankingJob, Task
from proteonb.assess._race import Assignment, Race
from proteonb.assess._table import Scoreboard
from proteonb.assess._workers import Workers
from proteonb.numerics.progress import track

_SECONDS_BETWEEN_REPORTS = 1.0


def score_all(
    race: Race, run: Workers, saved: Checkpoint, report: Callable[[Scoreboard], None] | None
) -> Scoreboard:
    """Run a race to its end. `report` gets the scores so far after each round, and about once a second."""
    # A resumed race must see only what it has asked for, or it could take another course.
    board = Scoreboard(race.job, {}, race.copies)
    steward = _Steward(race.job, run, saved, board, report)
    # The scores of workflows that were stopped sooner than planned count as done at the end.
    planned = zip_longest(steward.scores(race.rounds(board)), range(race.total))
    for _ in track(planned, "Ranking workflows", race.total):
        pass
    for assignments in race.reserves(board):
        total = sum(len(chosen) for _, _, chosen in assignments)
        for _ in track(steward.scores([assignments]), "Checking the leaders", total):
            pass
    return board


@dataclass
class _Steward:
    """Puts scores on the board: from the checkpoint where it has them, and else from the workers."""

    job: RankingJob
    run: Workers
    saved: Checkpoint
    board: Scoreboard
    report: Callable[[Scoreboard], None] | None
    next_report: float = 0.0

    def scores(self, rounds: Iterable[list[Assignment]]) -> Iterator[None]:
        """Yield once for each workflow on each version of the data, when its score is on the board."""
        for assignments in rounds:
            tasks = []
            for kind, number, chosen in assignments:
                known = tuple(index for index in chosen if (kind, number, index) in self.saved.results)
                yield from self._post(Task(kind, number, known))
                tasks += self.job.tasks(kind, number, sorted(set(chosen) - set(known)))
            for task, scores in self.run(tasks):
                self.saved.add(task, scores)
                yield from self._post(task)
                if time.monotonic() >= self.next_report:
                    self._report()
            self._report()

    def _post(self, task: Task) -> Iterator[None]:
        for index in task.workflows:
            key = task.kind, task.number, index
            self.board.results[key] = self.saved.results[key]
            yield

    def _report(self) -> None:
        if self.report:
            start = time.monotonic()
            self.report(self.board)
            end = time.monotonic()
            # A slow view gets fewer updates, so that it takes at most a tenth of the time.
            self.next_report = end + max(_SECONDS_BETWEEN_REPORTS, 9 * (end - start))
