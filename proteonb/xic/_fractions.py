"""Samples that were measured in fractions: which runs are comparable, and how their areas add up."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proteonb._core import sheet
from proteonb._core.history import Step
from proteonb._core.messages import counted, listing
from proteonb.errors import SampleError
from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.xic._run import run_name

_RUN_HEADERS = ("run", "rawfile", "filename", "file", "runname", "datafile")
# A sum is not given if a fraction that could not be measured holds more than this share in other samples.
_MAX_UNMEASURED = 0.2


@dataclass(frozen=True)
class Fractions:
    """The sheets of the samples and of the runs, and each run's sample (by position) and fraction."""

    samples: sheet.Joined
    runs: sheet.Joined
    sample: Codes
    fraction: Codes

    def distance(self, first: int, second: int) -> int:
        """Count how many fractions two runs lie apart."""
        return abs(int(self.fraction[first] - self.fraction[second]))

    def combine(
        self, facts: Mapping[str, np.ndarray], is_absent: Mask
    ) -> tuple[Array, dict[str, Array], Step]:
        """Sum each ion over its fractions. Give the areas and the cells, as ions × samples, and the step.

        `facts` holds matrices of ions × runs. `is_absent` marks the missing areas that count as zero.
        """
        names, numbers = self.samples.samples.index, np.unique(self.fraction)
        n_ions = len(facts["area"])
        areas = np.where(is_absent, 0, facts["area"])
        parts = np.full((n_ions, len(names), len(numbers)), np.nan)  # NaN for what could not be measured.
        has_run = np.zeros(parts.shape[1:], bool)
        for sample, number in set(zip(self.sample, self.fraction, strict=True)):
            injections = areas[:, (self.sample == sample) & (self.fraction == number)]
            # Repeated injections of a fraction are averaged, over those that show the ion.
            mean = summaries.mean(np.where(injections > 0, injections, np.nan), axis=1)
            place = np.searchsorted(numbers, number)
            parts[:, sample, place] = np.where(np.isnan(mean) & (injections == 0).any(axis=1), 0, mean)
            has_run[sample, place] = True

        totals = np.nansum(parts, axis=2)
        usual_share = np.nan_to_num(summaries.mean(summaries.divide(parts, totals[:, :, None]), axis=1))
        unmeasured = (np.isnan(parts) * usual_share[:, None]).sum(axis=2)
        is_incomplete = (totals > 0) & (unmeasured > _MAX_UNMEASURED)
        totals[(totals == 0) | is_incomplete] = np.nan
        n_fractions = np.where(np.isnan(totals), 0, (parts > 0).sum(axis=2))

        cells = {name: np.zeros(totals.shape) for name in ("rt", "spectral_count", "transferred")}
        for sample in range(len(names)):
            own = {name: matrix[:, self.sample == sample] for name, matrix in facts.items()}
            largest = np.nan_to_num(own["area"]).argmax(axis=1)
            cells["rt"][:, sample] = own["apex"][np.arange(n_ions), largest]
            cells["spectral_count"][:, sample] = own["spectral_count"].sum(axis=1)
            cells["transferred"][:, sample] = (own["transferred"] == ~np.isnan(own["area"])).all(axis=1)
        cells["rt"][np.isnan(totals)], cells["transferred"][np.isnan(totals)] = np.nan, 0
        cells["n_fractions"] = n_fractions.astype(float)
        return totals, cells, self._step(int((n_fractions > 1).sum()), int(is_incomplete.sum()), has_run)

    def _step(self, n_straddling: int, n_incomplete: int, has_run: Mask) -> Step:
        names = self.samples.samples.index
        summary = (
            f"Summed {counted(len(self.sample), 'run')} into {counted(len(names), 'sample')} of "
            f"{counted(has_run.shape[1], 'fraction')}; {counted(n_straddling, 'value')} came from several."
        )
        if n_incomplete:
            summary += (
                f" Left {counted(n_incomplete, 'value')} missing, as a fraction that holds much of the ion "
                "could not be measured."
            )
        cautions: tuple[str, ...] = ()
        if (lacking := ~has_run.all(axis=1)).any():
            cautions = (
                f"Not every fraction has a run in {listing(names[lacking])}, so the ions of those "
                "fractions are missing there. Check the sample sheet.",
            )
        details = {"n_straddling": n_straddling, "n_incomplete": n_incomplete}
        return Step("combine_fractions", "sum", summary, details=details, cautions=cautions)


def read_fractions(rows: pd.DataFrame, runs: Sequence[str]) -> Fractions | None:
    """Read a sheet that maps runs to samples and fractions. Give None for one whose samples are the runs."""
    rows = rows.reset_index() if rows.index.name and rows.index.name not in rows else rows
    headers = {sheet.fold(header): header for header in rows}
    sample_header = sheet.find_header(list(rows.columns), "sample")
    run_header = next(
        (headers[name] for name in _RUN_HEADERS if headers.get(name, sample_header) != sample_header), None
    )
    fraction_header = headers.get("fraction")
    if sample_header is None or fraction_header is None:
        return None
    samples = rows[sample_header].map(sheet.as_label).astype(object)
    if len(sheet.resolve(samples.map(run_name), runs, {})) == samples.nunique() and (
        run_header is None or samples.is_unique
    ):
        return None
    if run_header is None:
        raise SampleError(
            "A sample sheet of fractions needs the columns 'run', 'sample' and 'fraction', with the runs "
            f"named as in {listing(runs, 3)}. Its columns are {listing(rows.columns)}."
        )
    named = rows[run_header].map(sheet.as_label).map(lambda name: name if name in runs else run_name(name))
    if named.duplicated().any():
        raise SampleError(
            f"The sample sheet lists the run {listing(named[named.duplicated()].unique())} more than "
            "once. Give each run one row."
        )
    if (samples == "").any():
        raise SampleError(
            f"The sample sheet gives no sample for {listing(named[samples == ''])}. Fill it in."
        )
    others = rows.drop(columns=[run_header, sample_header, fraction_header])
    numbers = _numbered(rows[fraction_header], named)
    by_run = sheet.join(others.assign(sample=named, of_sample=samples, fraction=numbers), runs)
    # With a column of fractions, the join merges a sample's rows and drops the columns that differ in them.
    joined = sheet.join(others.assign(sample=samples, fraction=numbers), list(samples.unique()))
    table = joined.samples.drop(columns="fraction", errors="ignore")
    sample = table.index.get_indexer(by_run.samples["of_sample"])
    return Fractions(
        sheet.Joined(table, joined.groups, joined.step),
        by_run,
        sample,
        by_run.samples["fraction"].to_numpy(np.intp),
    )


def _numbered(fractions: pd.Series, runs: pd.Series) -> Codes:
    """Number the fractions by the number in each label, as in "F3", or else in the order of the sheet."""
    labels = fractions.astype(object).map(sheet.as_label)
    if (labels == "").any():
        raise SampleError(
            f"The sample sheet gives no fraction for {listing(runs[labels == ''])}. Fill it in."
        )
    codes, names = pd.factorize(labels)
    found = [re.fullmatch(r"(\D*)(\d+)", name) for name in names]
    if all(found) and len({match[1].casefold() for match in found if match}) == 1:
        return np.array([int(match[2]) for match in found if match])[codes]
    return codes + 1
