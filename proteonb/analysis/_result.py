"""The result of an analysis."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from proteonb import tl
from proteonb._core.files import PathLike
from proteonb._core.messages import counted, listing
from proteonb.analysis._decisions import Plan
from proteonb.analysis._display import as_html
from proteonb.analysis._testing import FDR, Tiers
from proteonb.dataset import Dataset
from proteonb.design._check import Check
from proteonb.workflow import Workflow

if TYPE_CHECKING:
    from proteonb.assess import Ranking
    from proteonb.report import Report


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The result of `proteonb.analyze`. In a notebook it shows its verdict, warnings, plan and volcano.

    Attributes
    ----------
    table
        The columns of `proteonb.tl.differential`, and the strict tier's ``strict_p_value`` and
        ``strict_fdr``. Sites that were adjusted for their proteins also have ``adjusted``, ``site_log2fc``
        and ``protein_log2fc``.
    checks
        Every check, warnings first.
    plan
        Every decision, with its reason and how to override it.
    workflow, design
        The workflow and the formula that were used.
    dataset
        The study's samples, processed.
    code
        Python that repeats the analysis with every decision stated.
    control
        The control group.
    input
        The raw data, with the samples that were left out.
    ranking
        With ``rank=True``, the ranking of workflows.
    """

    table: pd.DataFrame
    checks: list[Check]
    plan: Plan
    workflow: Workflow
    design: str
    dataset: Dataset
    code: str
    control: str
    input: Dataset
    _tiers: Mapping[str, Tiers] = field(default_factory=dict)
    ranking: Ranking | None = None
    _arguments: Mapping[str, Any] = field(default_factory=dict)  # Those of `analyze` that repeat it.

    @property
    def warnings(self) -> list[Check]:
        """The checks that ended in a warning."""
        return [check for check in self.checks if check.status == "warning"]

    def summary(self, fdr: float = FDR) -> pd.DataFrame:
        """Count the calls of each contrast in both tiers.

        ``drift`` is the SD that the strict tier added to each error, in log2 units. ``mixed_calls`` is the
        mean number of ordinary calls at 5% FDR in the ``relabellings``, where the groups were mixed evenly.
        """
        rows = {}
        for label, table in self.table.groupby("contrast", sort=False):
            called, tiers = table["fdr"] < fdr, self._tiers.get(str(label), Tiers(np.nan, ()))
            rows[label] = {
                "tested": int(table["p_value"].notna().sum()),
                "calls": int(called.sum()),
                "up": int((called & (table["log2fc"] > 0)).sum()),
                "down": int((called & (table["log2fc"] < 0)).sum()),
                "strict_calls": int((table["strict_fdr"] < fdr).sum()),
                "drift": tiers.drift,
                "relabellings": len(tiers.mixed_calls),
                "mixed_calls": float(np.mean(tiers.mixed_calls)) if tiers.mixed_calls else np.nan,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("contrast")

    @property
    def verdict(self) -> str:
        """What changed at 5% FDR and how far to believe it, with a line for each contrast."""
        noun, lines = self.dataset.noun, []
        for label, row in self.summary().to_dict("index").items():
            if not row["tested"]:
                lines.append(f"{label}: fold changes only, because nothing could be tested.")
                continue
            line = f"{label}: {row['calls']:,} of {counted(row['tested'], noun)} changed at 5% FDR"
            if row["calls"]:
                line += f" ({row['up']:,} up, {row['down']:,} down)"
                if row["drift"] or row["relabellings"]:
                    line += f", and {row['strict_calls']:,} of them in the strict tier"
            line += "."
            if row["relabellings"]:
                line += f" With the labels mixed, {row['mixed_calls']:.1f} {noun}s are called on average."
            lines.append(line)
        if left_out := [group for group in self.input.groups if group not in self.dataset.groups]:
            lines.append(f"Left out: {listing(left_out)}.")
        names = list(dict.fromkeys(check.name for check in self.warnings))
        closing = (
            f"Read the {counted(len(self.warnings), 'warning')} before you rely on this: {', '.join(names)}."
        )
        return "\n".join([*lines, closing if names else "No check gave a warning."])

    def enrichment(
        self, gene_sets: Mapping[str, Iterable[str]] | PathLike, method: str = "rank", **options: Any
    ) -> pd.DataFrame:
        """Test gene sets, allowing for the correlation of their members. See `proteonb.tl.enrichment`."""
        return tl.enrichment(
            self.table, gene_sets, method=method, dataset=self.dataset, design=self.design, **options
        )

    def report(self, folder: PathLike, **options: Any) -> Report:
        """Write report.html, report.ipynb, results.xlsx, differential.csv and dataset.h5ad.

        The raw data are saved beside them as ``input.h5ad``, so that the notebook can be run again.

        Parameters
        ----------
        folder
            The folder to write to.
        **options
            ``title``, ``facility``, ``logo``, ``gene_sets``, ``fdr``, ``template``, ``parameters``,
            ``plugins`` and ``progress``, as in `proteonb.report.render`.
        """
        from proteonb.report import render

        return render(self, folder, **options)

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *(f"Warning: {check.message}" for check in self.warnings)])

    def _repr_html_(self) -> str:
        return as_html(self.verdict, self.checks, self.plan, self.table)
