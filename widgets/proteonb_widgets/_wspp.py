"""From a protein down to its peptides and spectra."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import ipywidgets as widgets
import pandas as pd
from traitlets import Bunch

from proteonb import pl, wspp
from proteonb.pl.wspp._proteins import PICKED, Categories, weights_figure
from proteonb.wspp._fit import check_fit
from proteonb.wspp._result import evidence
from proteonb_widgets._live_chart import LiveChart
from proteonb_widgets._panel_parts import CodeView, Notice, choice, row
from proteonb_widgets._table import LiveTable, selection

_CHECKS = {"Standardized values": "z_values", "Calibration": "calibration", "Local normality": "normality"}
_HEADERS = {
    "log2fc": "corrected log2 ratio",
    "fdr": "FDR",
    "n_peptides": "peptides",
    "n_outlying_peptides": "outlying peptides",
    "n_spectra": "spectra",
}
_N_BESIDE = 9  # Proteins of largest z under the selected one, in the table of experiments.


class WsppViewer(widgets.VBox):
    """Click a protein, in the chart or the table, to see its peptides, and a peptide to see its spectra.

    Parameters
    ----------
    fit
        From `proteonb.wspp.fit`. Or several from `proteonb.wspp.fit_each`, to switch between them and see the
        experiments side by side.
    protein
        The protein to start with; by default the one with the largest z.
    categories
        Your own categories of proteins, which colour the chart, as in `proteonb.pl.wspp.weights`.

    Examples
    --------
    >>> import proteonb as pn
    >>> viewer = pn.widgets.WsppViewer(pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=100).dataset))
    >>> viewer.protein = "SIM00002"
    >>> viewer.code.splitlines()[-1]
    "pn.pl.wspp.weights(fit, proteins=['SIM00002']) | pn.pl.wspp.protein(fit, 'SIM00002')"
    """

    protein = selection("_proteins", "The selected protein. It can be set.")
    peptide = selection("_peptides", "The selected peptide of that protein. It can be set.")

    def __init__(
        self,
        fit: wspp.Fit | Mapping[str, wspp.Fit],
        protein: str | None = None,
        *,
        categories: Categories | None = None,
    ) -> None:
        self._fits: dict[Any, Any] = dict(fit) if isinstance(fit, Mapping) and fit else {None: fit}
        for each in self._fits.values():
            check_fit(each)
        super().__init__()
        self._integration = wspp.integrate(self._fits) if len(self._fits) > 1 else None
        self._categories, self._evidence = categories, pd.DataFrame()
        self._experiment = choice(
            "Experiment", [(str(name), name) for name in self._fits], next(iter(self._fits))
        )
        self._proteins, self._peptides, self._spectra = (LiveTable(page_size=8) for _ in range(3))
        for table, width in ((self._proteins, "100%"), (self._peptides, "480px"), (self._spectra, "420px")):
            table.layout.width = width
        self._overview, self._detail, self._diagnostic = LiveChart(), LiveChart(), LiveChart()
        self._side_by_side = LiveChart()
        is_18o = all("efficiency" in each.spectra for each in self._fits.values())
        checks = _CHECKS | ({"¹⁸O labelling efficiency": "efficiency"} if is_18o else {})
        self._check = choice("Check the model", checks, "z_values", 320)
        self._notice, self._code, self._cautions = Notice(), CodeView(), Notice()
        is_several = self._integration is not None
        self.children = [
            *([self._experiment] if is_several else []),
            self._cautions,
            self._proteins,
            row(self._overview, self._detail),
            row(self._peptides, self._spectra),
            *([self._side_by_side] if is_several else []),
            self._check,
            self._notice,
            self._diagnostic,
            self._code.folded(),
        ]
        self._proteins.observe(lambda change: self._show_protein(), "selected")
        self._peptides.observe(lambda change: self._show_spectra(), "selected")
        self._overview.observe(self._follow_click, "selections")
        self._check.observe(lambda change: self._show_check(), "value")
        self._experiment.observe(lambda change: self._switch_experiment(), "value")
        self._show_experiment(protein)

    @property
    def code(self) -> str:
        """The code that repeats the present state, with ``fit`` and ``categories`` as you gave them."""
        fit = "fit" if self._experiment.value is None else f"fit[{self._experiment.value!r}]"
        colours = "" if self._categories is None else ", categories=categories"
        lines = [f"pn.pl.wspp.{self._check.value}({fit})"]
        if self._integration is not None:
            lines.append(f"pn.pl.wspp.side_by_side(pn.wspp.integrate(fit), proteins={self._compared()!r})")
        if (name := self.protein) is None:
            lines.append(f"pn.pl.wspp.weights({fit}{colours})")
        else:
            overview = f"pn.pl.wspp.weights({fit}, proteins=[{name!r}]{colours})"
            lines.append(f"{overview} | pn.pl.wspp.protein({fit}, {name!r})")
        return "\n".join(lines)

    @property
    def _fit(self) -> wspp.Fit:
        return self._fits[self._experiment.value]

    def _compared(self) -> list[str]:
        """List the selected protein, and then those that change most across the experiments."""
        leading = self._integration.proteins["z"].abs().nlargest(_N_BESIDE).index if self._integration else []
        return list(dict.fromkeys(map(str, [*self._proteins.selected, *leading])))

    def _switch_experiment(self) -> None:
        is_measured = self.protein in self._fit.proteins.index.astype(str)
        self._show_experiment(self.protein if is_measured else None)

    def _show_experiment(self, protein: str | None) -> None:
        proteins = self._fit.proteins
        self._cautions.say(" ".join(self._fit.cautions))
        ranked = proteins.iloc[(-proteins["z"].abs()).to_numpy().argsort(kind="stable")]
        # Most proteins have no outlying peptide, and empty cells let the others stand out.
        ranked = ranked.replace({"n_outlying_peptides": {0: float("nan")}})
        self._proteins.selected = []
        self._proteins.show(
            _brief(ranked, "gene", "fdr", "significant", "n_peptides", "n_outlying_peptides", "n_spectra")
        )
        self.protein = ranked.index[0] if protein is None else protein
        self._show_check()

    def _follow_click(self, change: Bunch) -> None:
        if rows := change["new"].get(PICKED, {}).get("row"):
            self.protein = self._fit.proteins.index[int(rows[0])]

    def _show_protein(self) -> None:
        self._code.show(self.code)
        self._overview.show(
            weights_figure(self._fit, self._proteins.selected, clickable=True, categories=self._categories)
        )
        if self._integration is not None:
            self._side_by_side.show(pl.wspp.side_by_side(self._integration, proteins=self._compared()))
        if self.protein is None:
            self._detail.show(None)
            self._peptides.show(None)
            return
        peptides, self._evidence = evidence(self._fit, self.protein)
        self._detail.show(pl.wspp.protein.figure(self._fit, self.protein))
        self._peptides.show(_brief(peptides, "outlier", "n_spectra"))
        self.peptide = peptides.index[0]
        self._show_spectra()

    def _show_spectra(self) -> None:
        if self.peptide is None:
            self._spectra.show(None)
            return
        rows = self._evidence[self._evidence["peptide"].astype(str) == self.peptide]
        rows = rows if rows.index.is_unique else rows.reset_index(drop=True)
        self._spectra.show(_brief(rows.rename_axis("spectrum"), "outlier", "weight"))

    def _show_check(self) -> None:
        self._code.show(self.code)
        chart = None
        with self._notice.reporting():
            chart = getattr(pl.wspp, self._check.value)(self._fit)
        self._diagnostic.show(chart)


def _brief(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    shown = table[["log2fc", "z", *filter(table.__contains__, columns)]].round({"log2fc": 3, "z": 2})
    return shown.rename(columns=_HEADERS)
