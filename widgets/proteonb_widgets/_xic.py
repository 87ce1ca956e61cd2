"""From a protein's ratio down to its chromatograms."""

from __future__ import annotations

from collections.abc import Sequence

import ipywidgets as widgets
import numpy as np
import pandas as pd
from traitlets import Bunch

from proteonb import pl
from proteonb._core import layers
from proteonb._core.messages import check_choice
from proteonb._core.selection import positions
from proteonb._core.state import CELL_PREFIX
from proteonb.errors import DataError
from proteonb.numerics import summaries
from proteonb.pl._names import short_names
from proteonb.pl.xic._ratios import PICKED, scatter_figure
from proteonb.pl.xic._signals import runs_of_interest
from proteonb.xic import Quantification, Ratios
from proteonb.xic._ratios import REGRESSION, SCHEMES, Areas, default_contrast, runs_of
from proteonb.xic._result import is_in_memory, peaks_of
from proteonb_widgets._live_chart import LiveChart
from proteonb_widgets._panel_parts import CodeView, Notice, choice, row
from proteonb_widgets._table import LiveTable, selection

_CHARTS = {
    "Ratio against abundance": "ratio_scatter",
    "Abundance against abundance": "abundance",
    "Ratio histogram": "ratio_histogram",
    "Retention times": "alignment",
}
_NO_PROTEIN = "(no protein)"
_MARGIN = 10.0  # Seconds that the slider reaches beyond a trace.


class XicViewer(widgets.VBox):
    """Browse a quantification in four linked panels: proteins, peptides, chromatograms and statistics.

    Click a protein to list its peptides, and a peptide to see its chromatogram and its values in every run.
    Click a run to see the isotope fit, scan by scan. A point of a scatter chart can be clicked too.

    Parameters
    ----------
    result
        From `proteonb.xic.quantify`.
    contrast, normalize
        The starting state, as in `proteonb.xic.ratios`.

    Attributes
    ----------
    ratios
        The `Ratios` on show, or None while the choices allow none.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_runs(n_ions=60, replicates=1)
    >>> viewer = pn.widgets.XicViewer(pn.xic.quantify(study.runs, study.identifications))
    >>> viewer.protein = "SIM00003"
    >>> viewer.ratios.peptides.loc[viewer.ion, "protein"]
    'SIM00003'
    """

    def __init__(
        self,
        result: Quantification,
        contrast: Sequence[str] | None = None,
        *,
        normalize: str | None = REGRESSION,
    ) -> None:
        if not isinstance(result, Quantification):
            raise DataError(f"XicViewer needs the result of pn.xic.quantify, not {type(result).__name__}.")
        super().__init__()
        self._result, ions = result, result.ions
        self._owners = layers.feature_table(ions)["protein"].replace("", _NO_PROTEIN)
        self.ratios: Ratios | None = None
        check_choice("normalization", normalize, [REGRESSION, *SCHEMES, None])
        sides = list(dict.fromkeys([*ions.groups, *ions.sample_names]))
        short = dict(zip(ions.sample_names, short_names(ions.sample_names), strict=True))
        labelled = [(short.get(name, name), name) for name in sides]
        top, bottom = default_contrast(ions, contrast) if ions.shape[1] > 1 else sides[-1:] * 2
        self._sides = choice("Numerator", labelled, top), choice("Denominator", labelled, bottom)
        self._normalize = choice("Normalization", [REGRESSION, "none", *SCHEMES], normalize or "none")
        self._kind, self._level = (
            choice("Chart", _CHARTS, "ratio_scatter", 250),
            choice("of", ["peptide", "protein"], "peptide", 120),
        )
        self._notice, self._chart_notice, self._code = Notice(), Notice(), CodeView()
        self._proteins, self._peptides = LiveTable(page_size=8), LiveTable(page_size=8)
        self._traces, self._statistics = LiveChart(), LiveChart()
        self._runs, self._isotopes, self._scan_notice = LiveTable(page_size=8), LiveChart(), Notice()
        self._scan = widgets.FloatSlider(
            description="Scan at (s)", readout_format=".1f", layout={"width": "380px"}
        )
        self.children = [
            row(*self._sides, self._normalize),
            self._notice,
            row(_panel("Proteins", 400, self._proteins), _panel("Peptides", 620, self._peptides)),
            row(
                _panel(
                    "Statistics",
                    400,
                    widgets.HBox([self._kind, self._level]),
                    self._chart_notice,
                    self._statistics,
                ),
                _panel("", 620, self._traces),
            ),
            row(
                _panel("", 400, self._scan, self._scan_notice, self._isotopes),
                _panel("The peptide by run", 620, self._runs),
            ),
            self._code.folded(),
        ]
        self._proteins.observe(lambda change: self._list_peptides(), "selected")
        self._peptides.observe(lambda change: self._draw_traces(), "selected")
        self._runs.observe(lambda change: self._choose_scans(), "selected")
        self._scan.observe(lambda change: self._draw_isotopes(), "value")
        self._statistics.observe(self._follow_click, "selections")
        for control in (*self._sides, self._normalize):
            control.observe(lambda change: self._compute(), "value")
        for control in (self._kind, self._level):
            control.observe(lambda change: self._draw_statistics(), "value")
        self._compute()

    protein = selection("_proteins", "The selected protein. It can be set.")

    @property
    def ion(self) -> str | None:
        """The selected ion. Setting it selects its protein too."""
        return next(iter(self._peptides.selected), None)

    @ion.setter
    def ion(self, ion: str) -> None:
        self.protein = self._owners.iloc[positions([ion], self._owners.index, "ion")[0]]
        self._peptides.selected = [ion]

    @property
    def run(self) -> str | None:
        """The run whose isotope fit is on show. It can be set."""
        return next(iter(self._runs.selected), None)

    @run.setter
    def run(self, run: str) -> None:
        check_choice("run", run, self._runs.frame.index, DataError)
        self._runs.selected = [run]

    @property
    def code(self) -> str:
        """The code that repeats the present state, with ``result`` as you gave it."""
        chart = f"{self._kind.value}(ratios, level={self._level.value!r})"
        if self._kind.value == "alignment":
            chart = f"alignment(result, {self._aligned_runs()!r})"
        isotopes = ""
        if self._isotopes._shown is not None:
            isotopes = (
                f"pn.pl.xic.isotope_fit(result, {self.ion!r}, {self.run!r}, rt={self._scan.value:.2f})\n"
            )
        return isotopes + (
            f"ratios = pn.xic.ratios(result.ions, {self._contrast!r}, normalize={self._scheme!r})\n"
            f"pn.pl.xic.{chart} | pn.pl.xic.chromatograms(result, {self.ion!r})"
        )

    @property
    def _contrast(self) -> tuple[str, ...]:
        return tuple(side.value for side in self._sides)

    @property
    def _scheme(self) -> str | None:
        return None if self._normalize.value == "none" else self._normalize.value

    def _aligned_runs(self) -> tuple[str, ...]:
        ions = self._result.ions
        samples = [ions.sample_names[runs_of(ions, name)[0]] for name in self._contrast[::-1]]
        runs = self._result.runs
        if "fraction" not in runs:
            return tuple(samples)
        # Compare the two samples in a fraction that holds the selected ion.
        shown = runs.index.isin(self._runs.frame.index) if self.ion else np.zeros(len(runs), bool)
        runs = runs.iloc[np.lexsort((runs["fraction"], ~shown))]
        return tuple(runs.index[runs["sample"] == sample][0] for sample in samples)

    def _compute(self) -> None:
        self.ratios = None
        with self._notice.reporting():
            areas = Areas(self._result.ions, self._scheme)
            self.ratios = areas.ratios(self._contrast)
            self._notice.say(" ".join(areas.cautions(self.ratios)))
        # Without ratios the tables stay, so that the chromatograms can still be browsed.
        ions, features = self._result.ions, layers.feature_table(self._result.ions)
        totals = pd.Series(np.nansum(ions.to_numpy("raw"), axis=1), features.index)
        table = pd.DataFrame(
            {
                "log2 ratio": np.nan,
                "by intensity": np.nan,
                "unique peptides": features["sequence"]
                .where(features["unique"])
                .groupby(self._owners)
                .nunique(),
                "abundance": totals.groupby(self._owners).sum().replace(0, np.nan),
            }
        )
        if self.ratios is not None:
            table["log2 ratio"] = self.ratios.proteins["log2_ratio"].round(2)
            table["by intensity"] = self.ratios.proteins["log2_ratio_intensity"].round(2)
        self._proteins.show(table.sort_values("abundance", ascending=False).rename_axis("protein"))
        if self.protein is None:
            self.protein = self._proteins.frame.index[0]
        else:
            self._list_peptides()

    def _list_peptides(self) -> None:
        ions, rows = self._result.ions, np.flatnonzero(self._owners == self.protein)
        features, areas = layers.feature_table(ions).iloc[rows], ions.to_numpy("raw")[rows]
        table = pd.DataFrame(
            {
                "sequence": features["sequence"],
                "mass": features["mass"].round(4),
                "z": features["charge"],
                "log2 ratio": np.nan
                if self.ratios is None
                else self.ratios.peptides["log2_ratio"].iloc[rows].round(2),
                "abundance": np.where(summaries.count(areas, axis=1) > 0, np.nansum(areas, axis=1), np.nan),
                "spectra": layers.matrices(ions)[CELL_PREFIX + "spectral_count"][rows]
                .sum(axis=1)
                .astype(int),
            }
        )
        self._peptides.show(table.sort_values("abundance", ascending=False))
        if self.ion is None and len(table):
            self._peptides.selected = [self._peptides.frame.index[0]]
        self._draw_statistics()

    def _draw_traces(self) -> None:
        if self.ion is not None:
            self._traces.show(pl.xic.chromatograms.figure(self._result, self.ion))
            self._list_runs(self.ion)

    def _list_runs(self, ion: str) -> None:
        result, earlier = self._result, self.run
        peaks = peaks_of(result, ion).loc[runs_of_interest(result, ion)]
        found = np.where(peaks["transferred"], "transferred", "identified").astype(object)
        table = peaks[["area"]].assign(
            **{name: peaks[name].round(1) for name in ("left", "apex", "right")},
            spectra=peaks["spectral_count"],
            outcome=peaks["reason"].where(
                peaks["reason"] != "", found + np.where(peaks["cut_off"], ", cut off", "")
            ),
        )
        self._runs.selected = []
        self._runs.show(table)
        # Reading a run's file again can take long, so that waits for a click.
        ready = [run for run in peaks["start"].dropna().index if is_in_memory(result, run)]
        if ready:
            self.run = str(earlier if earlier in ready else peaks["area"][ready].fillna(0).idxmax())
        else:
            self._choose_scans()

    def _choose_scans(self) -> None:
        """Let the slider span the selected peak, and put it on the apex."""
        self._scan.disabled = True
        self._isotopes.show(None)
        if self.ion is None or self.run is None:
            self._scan_notice.say("Click a run to see its isotope fit.")
        else:
            with self._scan_notice.reporting():
                centre = self._result.isotope_fit(self.ion, self.run).attrs["rt"]
                trace = self._result.chromatogram(self.ion, self.run)["rt"]
                self._set_slider(min([centre, *trace]) - _MARGIN, centre, max([centre, *trace]) + _MARGIN)
        self._draw_isotopes()

    def _set_slider(self, first: float, value: float, last: float) -> None:
        slider = self._scan  # It is disabled, so these changes draw nothing.
        slider.min = 0
        slider.max = last
        slider.min, slider.value = max(first, 0), value
        slider.disabled = False

    def _draw_isotopes(self) -> None:
        if self.ion is not None and self.run is not None and not self._scan.disabled:
            with self._scan_notice.reporting():
                self._isotopes.show(
                    pl.xic.isotope_fit.figure(self._result, self.ion, self.run, rt=self._scan.value)
                )
        self._code.show(self.code)

    def _draw_statistics(self) -> None:
        kind, level, figure = self._kind.value, self._level.value, None
        self._level.disabled = kind == "alignment"
        with self._chart_notice.reporting():
            if kind == "alignment":
                figure = pl.xic.alignment.figure(self._result, self._aligned_runs())
            elif self.ratios is not None and kind == "ratio_histogram":
                figure = pl.xic.ratio_histogram.figure(self.ratios, level=level)
            elif self.ratios is not None:
                figure = scatter_figure(
                    self.ratios, level, diagonal=kind == "abundance", protein=self.protein
                )
        self._statistics.show(figure)
        self._code.show(self.code)

    def _follow_click(self, change: Bunch) -> None:
        for picked in change["new"].get(PICKED, {}).get("id", []):
            setattr(self, "ion" if picked in self._owners.index else "protein", picked)


def _panel(title: str, width: int, *children: widgets.Widget) -> widgets.VBox:
    heading = [widgets.HTML(f"<b>{title}</b>")] if title else []
    return widgets.VBox([*heading, *children], layout={"flex": f"{width} 1 {width}px", "min_width": "0"})
