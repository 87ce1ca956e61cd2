"""The five panels as tabs over one state."""

from __future__ import annotations

import os
from typing import Any, cast

import ipywidgets as widgets

from proteonb._core.files import PathLike
from proteonb_widgets._explorer.assess_panel import AssessPanel
from proteonb_widgets._explorer.data_panel import DataPanel
from proteonb_widgets._explorer.export_panel import ExportPanel
from proteonb_widgets._explorer.panel import Panel
from proteonb_widgets._explorer.process_panel import ProcessPanel
from proteonb_widgets._explorer.testing_panel import TestPanel

_PANELS = {
    "1 Data": DataPanel,
    "2 Process": ProcessPanel,
    "3 Test": TestPanel,
    "4 Assess": AssessPanel,
    "5 Export": ExportPanel,
}


class Explorer(Panel):
    """Go from a table to a report without writing Python: data, process, test, assess, export.

    A change recomputes only the steps after it and only the charts in view, in the background. The
    properties always give the current state, for the next cell.

    Parameters
    ----------
    ds
        A Dataset; None, to start empty; or another panel, whose state is then shared.
    workflow
        The workflow to start from; by default the one that suits the data.

    Examples
    --------
    >>> import proteonb as pn
    >>> explorer = pn.widgets.Explorer(pn.datasets.simulate(n_proteins=200).dataset)
    >>> explorer.workflow = explorer.workflow.replace(normalize="median")
    >>> [step.method for step in explorer.dataset.history if step.step == "normalize"]
    ['median']
    """

    def _build(self) -> list[widgets.Widget]:
        self._panels = [kind(self, _in_view=False) for kind in _PANELS.values()]
        self._lanes = [lane for panel in self._panels for lane in panel._lanes]
        self._tabs = widgets.Tab(self._panels, titles=list(_PANELS))
        self._tabs.observe(self._turn, "selected_index")
        self._turn()
        return [self._tabs]

    def load(self, table: PathLike, samples: PathLike | None = None) -> None:
        """Load a table and a sample sheet, as if their paths had been typed in the first panel."""
        first = cast(DataPanel, self._panels[0])
        first._open(os.fspath(table), os.fspath(samples or ""))
        first._loading.wait()

    def _turn(self, *_: Any) -> None:
        for number, panel in enumerate(self._panels):
            panel._set_in_view(number == self._tabs.selected_index)
