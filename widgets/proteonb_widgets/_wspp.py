"""From a protein down to its peptides and spectra."""

from __future__ import annotations

from typing import Any

import ipywidgets as widgets
import pandas as pd

from proteonb import pl, wspp
from proteonb.pl.wspp.internal import PICKED, evidence, protein_figure, weights_figure
from proteonb.wspp.internal import check_fit
from proteonb_widgets._live_chart import LiveChart
from proteonb_widgets._panel_parts import CodeView, Notice, choice, row
from proteonb_widgets._table import LiveTable

_CHECKS = {"Standardized values": "z_values", "Calibration": "calibration", "Local normality": "normality"}


def _selection(table: str, doc: str) -> Any:
    """Make a property of the selected row of one of the viewer's tables."""
    return property(
        lambda viewer: next(iter(getattr(viewer, table).selected), None),
        lambda viewer, name: setattr(getattr(viewer, table), "selected", [name]),
        doc=doc,
    )


class WsppViewer(widgets.VBox):
    """Click a protein, in the chart or the table, to see its peptides, and a peptide to see its spectra.

    Parameters
    ----------
    fit
        From `proteonb.wspp.fit`.
    protein
        The protein to start with; by default the one with the largest z.

    Examples
    --------
    >>> import proteonb as pn
    >>> viewer = pn.widgets.WsppViewer(pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=100).dataset))
    >>> viewer.protein = "SIM00002"
    >>> viewer.code.splitlines()[-1]
    "pn.pl.wspp.weights(fit, proteins=['SIM00002']) | pn.pl.wspp.protein(fit, 'SIM00002')"
    """

    protein = _selection("_proteins", "The selected protein. It can be set.")
    peptide = _selection("_peptides", "The selected peptide of that protein. It can be set.")

    def __init__(self, fit: wspp.Fit, protein: str | None = None) -> None:
        check_fit(fit)
        super().__init__()
        self._fit, self._evidence = fit, pd.DataFrame()
        self._proteins, self._peptides, self._spectra = (LiveTable(page_size=8) for _ in range(3))
        for table, width in ((self._proteins, "100%"), (self._peptides, "440px"), (self._spectra, "400px")):
            table.layout.width = width
        self._overview, self._detail, self._diagnostic = LiveChart(), LiveChart(), LiveChart()
        self._check = choice("Check the model", _CHECKS, "z_values", 300)
        self._notice, self._code, cautions = Notice(), CodeView(), Notice()
        cautions.say(" ".join(fit.cautions))
        self.children = [
            cautions,
            self._proteins,
            row(self._overview, self._detail),
            row(self._peptides, self._spectra),
            self._check,
            self._notice,
            self._diagnostic,
            self._code.folded(),
        ]
        ranked = fit.proteins.iloc[(-fit.proteins["z"].abs()).to_numpy().argsort(kind="stable")]
        self._proteins.show(_brief(ranked, "gene", "fdr", "significant", "n_peptides", "n_spectra"))
        self._proteins.observe(lambda change: self._show_protein(), "selected")
        self._peptides.observe(lambda change: self._show_spectra(), "selected")
        self._overview.observe(self._follow_click, "selections")
        self._check.observe(lambda change: self._show_check(), "value")
        self.protein = ranked.index[0] if protein is None else protein
        self._show_check()

    @property
    def code(self) -> str:
        """The code that repeats the present state, with ``fit`` as you gave it."""
        charts = "pn.pl.wspp.weights(fit)"
        if (name := self.protein) is not None:
            charts = f"pn.pl.wspp.weights(fit, proteins=[{name!r}]) | pn.pl.wspp.protein(fit, {name!r})"
        return f"pn.pl.wspp.{self._check.value}(fit)\n{charts}"

    def _follow_click(self, change: Any) -> None:
        if rows := change["new"].get(PICKED, {}).get("row"):
            self.protein = self._fit.proteins.index[int(rows[0])]

    def _show_protein(self) -> None:
        self._code.show(self.code)
        self._overview.show(weights_figure(self._fit, self._proteins.selected, clickable=True))
        if self.protein is None:
            self._detail.show(None)
            self._peptides.show(None)
            return
        peptides, self._evidence = evidence(self._fit, self.protein)
        self._detail.show(protein_figure(self._fit, self.protein))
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
    return shown.rename(
        columns={"log2fc": "log2 ratio", "n_peptides": "peptides", "n_spectra": "spectra", "fdr": "FDR"}
    )
