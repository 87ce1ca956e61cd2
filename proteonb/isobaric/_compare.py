"""Scoring the methods on replicate comparisons, and choosing one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np
import pandas as pd

from proteonb._core import psms as tables
from proteonb._core.ions import labelled
from proteonb._core.messages import listing, warn
from proteonb.dataset import Dataset
from proteonb.errors import DataError, DesignError, MethodError
from proteonb.isobaric._normalize import METHODS, Method, Plex, loss_caution, method_number, ratio_table
from proteonb.isobaric._qualify import Criteria
from proteonb.numerics import Array, summaries

Pairs = Sequence[Sequence[str]]
_ON_SIGNALS = [1, 2, 3, 4, 5]
_SHORTLIST_MARGIN, _BIAS_MARGIN = 1.1, 0.01


class _Replicates:
    """Every method's protein ratios in the replicate comparisons of one plex."""

    def __init__(self, psms: Dataset, pairs: Pairs, criteria: Criteria | None, summary: str) -> None:
        tables.check_psms(psms)
        given = list(pairs) if isinstance(pairs, Iterable) else []
        self.pairs = [tables.channel_pair(psms, pair) for pair in given]
        if len({frozenset(pair) for pair in self.pairs}) < max(len(self.pairs), 2):
            raise DesignError(
                f"S needs two or more different replicate comparisons, as in pairs=[('115', '114'), "
                f"('117', '116')], not {pairs!r}. For one, use pn.isobaric.ratios or pn.wspp.fit."
            )
        self.plex = plex = Plex(psms, [name for pair in self.pairs for name in pair], criteria, summary)
        self.parameters: dict[tuple[int, str], dict[str, float]] = {}
        # Methods × proteins × comparisons.
        self.ratios, self.n_lost = np.empty((len(METHODS), len(plex.proteins), len(self.pairs))), 0
        for method in METHODS:
            for at, pair in enumerate(self.pairs):
                fitted = plex.pair(method, pair)
                self.ratios[method, :, at] = plex.log_ratios(fitted.treated, fitted.control)
                self.parameters[method, "/".join(pair)] = fitted.parameters
                self.n_lost += fitted.n_lost
        everywhere = ~np.isnan(self.ratios).any(axis=(0, 2))
        if not everywhere.any():
            raise DataError("No protein has a ratio in every comparison. Give fewer pairs, or more spectra.")
        s = self.ratios[:, everywhere].std(axis=2, ddof=1)
        self.s_values = pd.DataFrame(s.T, plex.proteins[everywhere]).rename_axis(columns="method")

    def null_ratios(self) -> dict[tuple[int, str], Array]:
        """Compare the first control with each other one, and likewise the treated, on one scale."""
        (treated, control), *others = self.pairs
        nulls = [(pair[side], first) for side, first in ((1, control), (0, treated)) for pair in others]
        found = {}
        for method in METHODS:
            values = self.plex.to_reference(method, control)[0]
            for top, bottom in nulls:
                if top != bottom:
                    found[method, f"{top}/{bottom}"] = self.plex.log_ratios(values[top], values[bottom])
        return found


class Comparison:
    """The eight methods side by side. `proteonb.isobaric.compare` makes it.

    Attributes
    ----------
    table
        A row per method, 0 to 7: ``name``, ``mean_s``, ``bias``, ``shortlisted``, ``chosen``, and
        ``mean_s_duplicates`` if duplicates were given.
    best, shortlist, reason
        The chosen method's number, the methods that it was chosen from, and why.
    pairs
        The (treated, control) channels.
    counts
        How many spectra each criterion removed, and how many qualified.
    parameters
        Everything fitted, by method and comparison.
    s_values
        Proteins × methods, for the proteins that every method quantifies.
    null_ratios
        Proteins × (method, comparison): log2 ratios of control to control and treated to treated.
    cautions
        What was assumed or left out.
    """

    def __init__(self, main: _Replicates, duplicates: _Replicates | None) -> None:
        self._main, self.pairs, self.s_values = main, main.pairs, main.s_values
        qualified, levels = main.plex.qualified, ["method", "comparison"]
        lost = main.n_lost + (duplicates.n_lost if duplicates else 0)
        own = loss_caution(lost) if lost else "", shared_channel_caution(self.pairs)
        self._own_cautions = tuple(filter(None, own))
        self.cautions = (*qualified.cautions, *self._own_cautions)
        self.counts = pd.Series({**qualified.removed, "qualified": qualified.ds.shape[0]}, name="spectra")
        index = pd.MultiIndex.from_tuples(main.parameters, names=levels)
        self.parameters = pd.DataFrame(list(main.parameters.values()), index).drop(0)
        self.null_ratios = pd.DataFrame(main.null_ratios(), main.plex.proteins).rename_axis(columns=levels)
        medians = pd.Series(summaries.median(self.null_ratios.to_numpy(), axis=0), self.null_ratios.columns)
        table = pd.DataFrame({"name": dict(METHODS), "mean_s": self.s_values.mean()}).rename_axis("method")
        if duplicates:
            table["mean_s_duplicates"] = duplicates.s_values.mean()
        table["bias"] = medians.abs().groupby("method").max()
        self.shortlist, self.best, self.reason = _select(table)
        self.table = table.assign(
            shortlisted=table.index.isin(self.shortlist), chosen=table.index == self.best
        )
        labelled(self.table, main.plex.ds)

    def normalized(self, method: Method | None = None) -> Dataset:
        """Give the compared channels on the scale of the first control, by the best method or another."""
        return self._main.plex.normalized(self._method(method), self.pairs[0][1])

    def ratios(self, method: Method | None = None) -> pd.DataFrame:
        """Give each protein's log2 ratio in each comparison, their mean ``log2fc``, ``s`` and its counts."""
        number, plex = self._method(method), self._main.plex
        logged = self._main.ratios[number]
        table = pd.DataFrame(logged, plex.proteins, ["/".join(pair) for pair in self.pairs])
        table = table.assign(
            log2fc=summaries.mean(logged, axis=1), s=np.sqrt(summaries.variance(logged, axis=1))
        )
        return table.join(ratio_table(plex, plex.pair(0, self.pairs[0]))[["n_psms", "n_peptides"]])

    def _method(self, method: Method | None) -> int:
        return self.best if method is None else method_number(method)

    def __repr__(self) -> str:
        return f"{summary_of(self)}\n{self.table.round(4).to_string()}\n{self.reason}"

    def _repr_html_(self) -> str:
        parts = (
            f"<p>{escape(summary_of(self))}</p>",
            self.table.round(4).to_html(border=0),
            f"<p>{escape(self.reason)}</p>",
        )
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def shared_channel_caution(pairs: Sequence[tuple[str, str]]) -> str:
    """Say which channels stand in several comparisons, if any do."""
    shared = [name for name, count in Counter(name for pair in pairs for name in pair).items() if count > 1]
    if not shared:
        return ""
    return (
        f"The comparisons share the channel {listing(shared)}, so they are not independent replicates. "
        "S cannot see the error of a shared channel."
    )


def summary_of(comparison: Comparison) -> str:
    """Say which spectra qualified, with the cautions."""
    note = " Simulated data." if comparison.table.attrs["simulated"] else ""
    return " Caution: ".join([comparison._main.plex.qualified.summary + note, *comparison.cautions])


def _select(table: pd.DataFrame) -> tuple[tuple[int, ...], int, str]:
    on_duplicates = "mean_s_duplicates" in table
    agreement = table.loc[_ON_SIGNALS, "mean_s_duplicates" if on_duplicates else "mean_s"]
    shortlist = table.loc[agreement.index[agreement <= _SHORTLIST_MARGIN * agreement.min() + 1e-12]]
    tied = shortlist[shortlist["bias"] <= shortlist["bias"].min() + _BIAS_MARGIN]
    # Rounded, so that methods which differ only by arithmetic fall to their numbers.
    best = int(tied["mean_s"].round(12).idxmin())
    where = " on the duplicates" if on_duplicates else ""
    reason = (
        f"Method {best} ({METHODS[best]}) is chosen. Of the methods that correct the signals (1 to 5), mean S"
        f"{where} is within 10% of the best for {_numbers(shortlist)}."
    )
    if len(shortlist) > 1:
        reason += (
            " Of those, the bias between like channels is lowest for it"
            if len(tied) == 1
            else " Of those, the bias between like channels is within 0.01 of the lowest for "
            f"{_numbers(tied)}, "
            "and mean S, then the number, decides"
        ) + f" (bias {table.loc[best, 'bias']:.3f}, mean S {table.loc[best, 'mean_s']:.4f})."
    return tuple(shortlist.index.tolist()), best, reason


def _numbers(rows: pd.DataFrame) -> str:
    return ", ".join(map(str, rows.index))


def compare(
    psms: Dataset,
    pairs: Pairs,
    *,
    duplicates: Dataset | None = None,
    duplicate_pairs: Pairs | None = None,
    criteria: Criteria | None = None,
    summary: str = "sum",
) -> Comparison:
    """Score the seven methods and no normalization on replicate comparisons, and choose one.

    A protein's S is the SD of its log2 ratios. The methods that correct the signals, with a mean S within 10%
    of their best, are shortlisted. The one that leaves the least bias between like channels is chosen.

    Parameters
    ----------
    psms
        Spectra × channels. The raw layer is used.
    pairs
        Two or more (treated, control) pairs of channels that repeat one comparison.
    duplicates, duplicate_pairs
        A plex of technical duplicates to make the shortlist on, and its pairs if they differ.
    criteria
        As in `qualify`. A spectrum must qualify in all the pairs' channels.
    summary
        As in `ratios`.

    Examples
    --------
    >>> import proteonb as pn
    >>> psms = pn.datasets.simulate_reporters(seed=2).dataset
    >>> scores = pn.isobaric.compare(psms, pairs=[("115", "114"), ("117", "116")]).table["mean_s"]
    >>> bool(scores[2] < scores[0] / 2)
    True
    """
    if duplicates is None and duplicate_pairs is not None:
        raise MethodError("duplicate_pairs needs duplicates, the Dataset that holds those channels.")
    main, technical = _Replicates(psms, pairs, criteria, summary), None
    if duplicates is not None:
        technical = _Replicates(duplicates, duplicate_pairs or main.pairs, criteria, summary)
    comparison = Comparison(main, technical)
    for caution in comparison._own_cautions:
        warn(caution)
    return comparison
