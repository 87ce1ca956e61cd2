"""A ranking's scores, laid out as a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from proteonb import methods
from proteonb.assess._decision import rank_sums
from proteonb.assess._job import RankingJob, Results
from proteonb.assess._planting import Planter, expected_fdr, interval
from proteonb.numerics import Array, summaries


@dataclass(frozen=True)
class Scoreboard:
    """A view of `results`, which grow while the ranking runs. Rows follow the job's workflows."""

    job: RankingJob
    results: Results
    copies: int

    @cached_property
    def settings(self) -> pd.DataFrame:
        """Each workflow in words, and its choice at each step."""
        workflows = self.job.workflows
        steps = {step: [getattr(each, step) or "none" for each in workflows] for step in methods.STEPS}
        steps["average_by"] = [" and ".join(each.average_by or ["none"]) for each in workflows]
        optional = ("rollup", "batch", "average_by")
        return pd.DataFrame(
            {
                "workflow": [each.describe() for each in workflows],
                "name": [each.name for each in workflows],
                **{
                    step: names
                    for step, names in steps.items()
                    if step not in optional or set(names) != {"none"}
                },
                "min_fold_change": [each.params["test"].get("min_fold_change") or 1.0 for each in workflows],
            }
        )

    def gather(self, kind: str, name: str, numbers: Sequence[int]) -> Array:
        """Give one score as workflows × copies, with NaN where there is none."""
        rows = [
            [self.results.get((kind, number, index), {}).get(name, np.nan) for number in numbers]
            for index in range(len(self.job.workflows))
        ]
        return np.array(rows, dtype=float)

    def per_copy(self, name: str = "score") -> Array:
        return self.gather("planted", name, range(1, self.copies + 1))

    def table(self) -> pd.DataFrame:
        """Give a row per workflow, with the scores that it has so far."""
        rough = [self.results.get(("real", 0, index), {}) for index in self.settings.index]
        real = pd.DataFrame([self.results.get(("exact", 0, index), row) for index, row in enumerate(rough)])
        errors = self._errors()
        columns = {
            "workflow": self.settings["workflow"],
            **(self._planted_columns(self.job.planter, errors) if self.job.planter else {}),
            **real.drop(columns="error", errors="ignore"),
            **self.settings.drop(columns="workflow"),
            "error": errors,
        }
        table = pd.DataFrame(columns)
        table.insert(len(columns) - 1, "rank_sum", rank_sums(table))
        return table

    def _errors(self) -> pd.Series:
        """Give each workflow's failure on the real data, or else its first on a copy."""
        errors = pd.Series("", self.settings.index, dtype=object)
        failures = [(key, row["error"]) for key, row in self.results.items() if "error" in row]
        for (kind, _, index), error in sorted(failures):
            if kind in ("real", "exact"):
                errors[index] = error
            elif not errors[index]:
                errors[index] = f"On a {kind} copy: {error}"
        return errors

    def _planted_columns(self, planter: Planter, errors: pd.Series) -> dict[str, Array]:
        per_copy = self.per_copy()
        false_calls = self.gather("null", "n_calls", range(self.job.n_nulls))
        score, margin = interval(per_copy)
        columns = {"planted_score": score, "planted_low": score - margin, "planted_high": score + margin}
        for name in ("pauc", "power", "fdp"):
            columns[f"planted_{name}"] = summaries.mean(self.per_copy(name), axis=1)
        screened = self.gather("screening", "score", [0])[:, 0]
        if not np.isnan(screened).all():
            columns["screening_score"] = screened
        columns["null_calls"] = summaries.mean(false_calls, axis=1)
        columns["null_fdr"] = expected_fdr(false_calls, planter.n_true)
        columns["n_copies"] = summaries.count(self.per_copy("power"), axis=1)
        is_incomplete = (columns["n_copies"] < self.copies) | np.isnan(false_calls).any(axis=1)
        columns["stopped_early"] = is_incomplete & (errors == "").to_numpy()
        return columns
