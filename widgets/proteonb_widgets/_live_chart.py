"""One chart whose data can be swapped without redrawing it."""

from __future__ import annotations

from typing import Any

import altair as alt
import anywidget
import pandas as pd
import traitlets

from proteonb.pl._chart import Chart, Figure
from proteonb.pl._labels import placed_again
from proteonb.pl._vega import bundle
from proteonb_widgets._assets import asset
from proteonb_widgets._wire import encode, split


class LiveChart(anywidget.AnyWidget):
    """Show an Altair chart, offline, and update it in place.

    When a new chart differs from the last only in its data and title, just the data are sent, as bytes, and
    the user's brush stays.

    Parameters
    ----------
    chart
        The first chart to show.

    Attributes
    ----------
    selections
        The value of each of the chart's named selections, as the user clicks and brushes.

    Examples
    --------
    >>> import proteonb as pn
    >>> view = pn.widgets.LiveChart()
    >>> view.show(pn.pl.counts(pn.datasets.simulate(n_proteins=100).dataset))
    >>> view.chart.title.text
    'Measured proteins per sample'
    """

    _esm = asset("live_chart.js")
    _css = asset("live_chart.css")

    _spec = traitlets.Dict().tag(sync=True)
    _frames = traitlets.Dict().tag(sync=True)
    # The values of a figure's live options.
    _signals = traitlets.Dict().tag(sync=True)
    _heading = traitlets.Dict().tag(sync=True)
    # Empty for the chart's own size. Else it fills its "place", keeps its "shape", or scrolls its "rows".
    _fills = traitlets.Unicode().tag(sync=True)
    # Whether it drops crowded names and the groups' legend while its place is small.
    _terse = traitlets.Bool().tag(sync=True)
    # The size of the plot within its axes, as the browser has fitted it.
    _plot: traitlets.List[float] = traitlets.List().tag(sync=True)
    selections = traitlets.Dict().tag(sync=True)

    def __init__(self, chart: Chart | None = None) -> None:
        super().__init__()
        self._shown: Chart | Figure | None = None
        self.on_msg(self._answer)
        if chart is not None:
            self.show(chart)

    @property
    def chart(self) -> Chart | None:
        """The Altair chart on show, for saving or changing."""
        return self._shown.chart() if isinstance(self._shown, Figure) else self._shown

    def show(self, chart: Chart | None) -> None:
        """Show another chart, or nothing."""
        signals = {}
        if chart is None:
            spec, frames, heading = {}, {}, {}
        elif isinstance(chart, Figure):
            spec, frames = self._spec_of(chart), {"frame": self._labelled_to_fit(chart)}
            heading = {"title": chart.title, "subtitle": chart.subtitle}
            signals = {name: chart.options[name] for name in chart.live}
        else:
            spec, frames = split(chart)
            heading = _heading(spec.pop("title", ""))
        self._shown = chart
        with self.hold_sync():
            self._spec, self._signals, self._heading = spec, signals, heading
            self._frames = {name: encode(frame) for name, frame in frames.items()}

    def _labelled_to_fit(self, figure: Figure) -> pd.DataFrame:
        return placed_again(figure.data, (self._plot[0], self._plot[1])) if self._plot else figure.data

    @traitlets.observe("_plot")
    def _place_labels(self, change: object) -> None:
        figure = self._shown
        if isinstance(figure, Figure) and (data := self._labelled_to_fit(figure)) is not figure.data:
            self._frames = {"frame": encode(data)}

    def _spec_of(self, figure: Figure) -> dict[str, Any]:
        last, options = self._shown, _with_signals(figure)
        if isinstance(last, Figure) and (last.draw, _with_signals(last)) == (figure.draw, options):
            return self._spec
        return split(figure.draw(alt.NamedData(name="frame"), **options))[0]

    def _answer(self, widget: object, message: object, buffers: object) -> None:
        # Vega is a megabyte, so only the first chart on a page asks for it.
        if message == {"type": "need-vega"}:
            self.send({"type": "vega"}, [bundle(module=True).encode()])


def filling_chart(fills: str = "place", *, terse: bool = False) -> LiveChart:
    """Make a chart that takes the size of its place on the page. A `terse` one drops labels while small."""
    chart = LiveChart()
    chart._fills, chart._terse = fills, terse
    return chart


def on_show(view: LiveChart) -> Chart | Figure | None:
    """Give what a view was last asked to show, without drawing it."""
    return view._shown


def _with_signals(figure: Figure) -> dict[str, object]:
    """Give a figure's options, with a reference to a signal in place of each live one."""
    return {**figure.options, **{name: {"expr": name} for name in figure.live}}


def _heading(title: str | dict[str, str | list[str]]) -> dict[str, str]:
    """Take the title out of the chart, so that a changed count in it does not force a redraw."""
    parts = title if isinstance(title, dict) else {"text": title}
    text, subtitle = (parts.get(key, "") for key in ("text", "subtitle"))
    return {
        "title": text if isinstance(text, str) else " ".join(text),
        "subtitle": subtitle if isinstance(subtitle, str) else " ".join(subtitle),
    }
