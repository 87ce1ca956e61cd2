"""Stepping through the removal of ion bias."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import ipywidgets as widgets
from traitlets import Bunch

from proteonb import ion_bias
from proteonb._core.ions import check_ions
from proteonb.dataset import Dataset
from proteonb.ion_bias._pair import pair_columns
from proteonb.ion_bias._stepwise import SPAN
from proteonb.ion_bias._variables import Candidates, Extra, IonChoice, Variables
from proteonb.pl.ion_bias._pair import NAMES, ma, quartiles_figure
from proteonb_widgets._live_chart import LiveChart
from proteonb_widgets._panel_parts import CodeView, Notice, choice, name_choice, row
from proteonb_widgets._table import LiveTable

_GIVEN = "given"


class IonBiasViewer(widgets.VBox):
    """Choose two runs, the variables and the common set, and step through the removal of their bias.

    The MA chart, the bias by quartile of retention time, and M against the next variable follow each step.

    Parameters
    ----------
    ds, runs, variables, extra, common, span
        The starting state, as in `proteonb.ion_bias.fit_pair`. A list of your own as `common` becomes a third
        choice, beside all ions and the rank-invariant set.

    Attributes
    ----------
    fit
        The `PairFit` on show, or None while the choices allow none.

    Examples
    --------
    >>> import proteonb as pn
    >>> viewer = pn.widgets.IonBiasViewer(pn.datasets.simulate_ions(n_ions=300).dataset, variables=["rt"])
    >>> viewer.step = 1
    >>> print(viewer.code)
    fit = pn.ion_bias.fit_pair(ds, ('A1', 'A2'), variables=['rt'], common='all')
    pn.pl.ion_bias.ma(fit, step=1)
    """

    def __init__(
        self,
        ds: Dataset,
        runs: Sequence[str] | None = None,
        *,
        variables: Variables = None,
        extra: Extra = None,
        common: IonChoice = "all",
        span: float = SPAN.default,
    ) -> None:
        check_ions(ds, "IonBiasViewer")
        super().__init__()
        self._ds, self._given, self._span = ds, common, span
        self._extra = {} if extra is None else {str(name): values for name, values in extra.items()}
        self.fit: ion_bias.PairFit | None = None
        first, second = ds.sample_names[pair_columns(ds, runs)]
        self._runs = (
            name_choice("Base run", list(ds.sample_names), first, 280),
            name_choice("Other run", list(ds.sample_names), second, 280),
        )
        sets = [("All ions", "all"), ("Rank-invariant set", "invariant")]
        is_named = isinstance(common, str) and common in ("all", "invariant")
        self._common = choice(
            "Common set", sets if is_named else [*sets, ("Your set", _GIVEN)], common if is_named else _GIVEN
        )
        chosen, offered = Candidates(ds, variables, extra).names, Candidates(ds, None, extra).names
        self._variables = {
            name: widgets.Checkbox(
                name in chosen,
                description=NAMES.get(name, name),
                disabled=name not in (*offered, *chosen),
                indent=False,
                layout={"width": "auto"},
            )
            for name in dict.fromkeys([*ion_bias.VARIABLES, *chosen])
        }
        self._step = widgets.IntSlider(description="Step", style={"description_width": "initial"})
        self._buttons = [
            widgets.Button(description=text, layout={"width": "80px"}) for text in ("Back", "Next")
        ]
        self._notice, self._code = Notice(), CodeView()
        self._table = LiveTable()
        self._table.layout.width = "380px"
        self._ma, self._quartiles, self._next = LiveChart(), LiveChart(), LiveChart()
        self.children = [
            row(*self._runs, self._common),
            row(*self._variables.values()),
            row(*self._buttons, self._step),
            self._notice,
            row(self._ma, self._quartiles, self._next, self._table),
            self._code.folded(),
        ]
        self._refit()
        for control in (*self._runs, self._common, *self._variables.values()):
            control.observe(lambda change: self._refit(), "value")
        self._step.observe(lambda change: self._draw(), "value")
        self._table.observe(self._follow_table, "selected")
        for button, move in zip(self._buttons, (-1, 1), strict=True):
            button.on_click(lambda _, move=move: setattr(self, "step", self.step + move))

    @property
    def step(self) -> int:
        """How many variables have been removed in the charts. It can be set."""
        return int(self._step.value)

    @step.setter
    def step(self, step: int) -> None:
        self._step.value = step

    @property
    def code(self) -> str:
        """The code that repeats the present state, with ``ds``, ``common`` and ``extra`` as you gave them."""
        options = self._options()
        spelt = {name: repr(value) for name, value in options.items() if name != "extra"}
        if self._common.value == _GIVEN:
            spelt["common"] = "common"
        if "extra" in options:
            spelt["extra"] = f"{{name: extra[name] for name in {list(options['extra'])!r}}}"
        arguments = ", ".join(f"{name}={value}" for name, value in spelt.items())
        runs = tuple(run.value for run in self._runs)
        return (
            f"fit = pn.ion_bias.fit_pair(ds, {runs!r}, {arguments})\npn.pl.ion_bias.ma(fit, step={self.step})"
        )

    def _options(self) -> dict[str, Any]:
        names = [name for name, box in self._variables.items() if box.value]
        common = self._given if self._common.value == _GIVEN else self._common.value
        options = {"variables": names, "common": common}
        if extra := {name: values for name, values in self._extra.items() if name in names}:
            options["extra"] = extra
        return options | ({} if self._span == SPAN.default else {"span": self._span})

    def _refit(self) -> None:
        self.fit = None
        with self._notice.reporting():
            self.fit = ion_bias.fit_pair(self._ds, [run.value for run in self._runs], **self._options())
        if self.fit is None:
            self._table.show(None)
        else:
            steps = self.fit.steps
            self._table.show(steps.assign(variable=steps["variable"].replace({"": "(centred)", **NAMES})))
            self._step.max = len(self.fit.order)
        self._draw()

    def _follow_table(self, change: Bunch) -> None:
        if change["new"]:
            self.step = int(change["new"][0])

    def _draw(self) -> None:
        fit, step = self.fit, self.step
        self._code.show(self.code)
        self._buttons[0].disabled = fit is None or step == 0
        self._buttons[1].disabled = fit is None or step == len(fit.order)
        if fit is None:
            for chart in (self._ma, self._quartiles, self._next):
                chart.show(None)
            return
        self._table.selected = [str(step)]
        with self._notice.reporting():
            self._ma.show(ma.figure(fit, step=step))
            self._quartiles.show(quartiles_figure(fit, step))
            self._next.show(ma.figure(fit, step=step, variable=fit.order[min(step, len(fit.order) - 1)]))
