"""From runs and identifications to an ion-level Dataset."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from proteonb._core import sheet
from proteonb._core.files import PathLike
from proteonb._core.history import Step
from proteonb._core.messages import listing
from proteonb.errors import DataError
from proteonb.io import read_samples
from proteonb.xic._extraction import checked_settings
from proteonb.xic._fractions import Fractions, read_fractions
from proteonb.xic._identifications import Sources, gather
from proteonb.xic._result import Quantification
from proteonb.xic._run import Run, run_name
from proteonb.xic._searches import Searches
from proteonb.xic._spectra import open_run
from proteonb.xic._targets import prepare

Runs = PathLike | Run | Iterable[PathLike | Run] | Mapping[str, PathLike | Run]


def quantify(
    runs: Runs,
    identifications: Sources,
    *,
    samples: PathLike | pd.DataFrame | None = None,
    transfer: bool = True,
    q_value: float | None = None,
    modifications: Mapping[str, float | str] | None = None,
    fixed: Mapping[str, str] | None = None,
    ppm: float = 10.0,
    min_cosine: float = 0.9,
    min_signal_to_noise: float = 3.0,
    window: float = 120.0,
    max_gap: float = 15.0,
    reach: float = 15.0,
    transfer_reach: float = 45.0,
    min_points: int = 3,
) -> Quantification:
    """Quantify identified ions by the areas of their MS1 chromatograms, after LFQuant.

    The steps are those of Zhang et al. 2012 (Proteomics 12:3475); the thresholds are proteonb's. Each core
    holds one run in memory at a time, so a file is read once more for the transfers.

    Parameters
    ----------
    runs
        Centroided mzML or mzXML files, or `Run` objects; or a mapping from names to them.
    identifications, q_value
        As in `read_identifications`. They are matched to the runs by file name.
    samples
        The sample sheet or its path, with the runs' names under ``sample``. For fractionated samples it has a
        row per run, with ``run``, ``sample`` and ``fraction``. Runs are then aligned only within the same or
        neighbouring fractions, and each ion is summed over a sample's fractions.
    transfer
        Whether to look for an ion in the runs that did not identify it.
    modifications
        Further modifications by name, each with its mass or its formula, such as ``"C2H3NO"``.
    fixed
        Modifications that the sequences leave unwritten, as in ``{"C": "Carbamidomethyl"}``; ``"n"`` and
        ``"c"`` are the ends. By default that one is added if the stated m/z show it.
    ppm
        How far an isotope peak may lie from its theoretical m/z.
    min_cosine
        The least cosine between a scan's three isotope peaks and the theoretical pattern.
    min_signal_to_noise
        The least ratio of the tallest of them to the scan's 5th-percentile intensity.
    window
        How many seconds a trace may extend to either side of its start.
    max_gap
        The longest stretch of a trace, in seconds, between scans that show the ion.
    reach, transfer_reach
        How many seconds the first such scan may lie from the identification, or from the transferred time.
    min_points
        The fewest such scans in a trace.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_runs(n_ions=60, replicates=2)
    >>> ions = pn.xic.quantify(study.runs, study.identifications, samples=study.samples).ions
    >>> ions.level, ions.groups
    ('ion', ('A', 'B'))
    """
    settings = checked_settings(
        ppm=ppm,
        min_cosine=min_cosine,
        min_signal_to_noise=min_signal_to_noise,
        window=window,
        max_gap=max_gap,
        reach=reach,
        transfer_reach=transfer_reach,
        min_points=min_points,
    )
    sources = named_runs(runs)
    joined, fractions = _join(samples, list(sources))
    sources = {name: sources[name] for name in joined.samples.index} if joined else sources
    matches, cautions = gather(identifications, q_value)
    summary = matches.attrs["summary"]
    if joined:
        matches = matches[~matches["run"].isin(joined.step.details["dropped"])]
    targets = prepare(matches, list(sources), modifications, fixed)
    work = Searches(sources, targets, settings, fractions)
    work.search_identified()
    work.align_runs()
    if transfer and len(sources) > 1:
        work.search_transferred()
    read = Step(
        "read",
        "identifications",
        " ".join([summary, *targets.notes]),
        {"q_value": q_value, "modifications": modifications, "fixed": fixed},
        cautions=(*cautions, *targets.cautions),
    )
    return work.finish(read, joined, transfer)


def named_runs(runs: Runs) -> dict[str, PathLike | Run]:
    """Name the runs, and check that their files exist before any is read."""
    if isinstance(runs, Mapping):
        named = [(str(name), run) for name, run in runs.items()]
    else:
        listed = [runs] if isinstance(runs, str | os.PathLike) or not isinstance(runs, Iterable) else runs
        named = [(run.name if isinstance(run, Run) else run_name(run), run) for run in listed]
    if not named:
        raise DataError("No runs were given. Pass a list of mzML or mzXML files.")
    if repeated := [name for name, count in Counter(name for name, _ in named).items() if count > 1]:
        raise DataError(f"Several runs are called {listing(repeated)}. Name them: runs={{name: path}}.")
    for _, run in named:
        if not isinstance(run, Run):
            open_run(run)
    return dict(named)


def _join(
    samples: PathLike | pd.DataFrame | None, names: Sequence[str]
) -> tuple[sheet.Joined | None, Fractions | None]:
    """Match the sheet to the runs, and read how they make up fractionated samples, if they do."""
    if samples is None:
        return None, None
    rows = samples if isinstance(samples, pd.DataFrame) else read_samples(samples)
    if fractions := read_fractions(rows, names):
        return fractions.runs, fractions
    table = sheet.tidy_sheet(rows).rename(index=lambda name: name if name in names else run_name(name))
    return sheet.join(table, names), None
