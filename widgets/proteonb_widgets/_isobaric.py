"""Trying the reporter-ion normalizations on any channels."""

from __future__ import annotations

import html
from collections.abc import Sequence

import ipywidgets as widgets
from traitlets import Bunch

from proteonb import isobaric
from proteonb._core import psms as tables
from proteonb._core.messages import check_choice, silenced
from proteonb.dataset import Dataset
from proteonb.errors import DesignError
from proteonb.isobaric._compare import shared_channel_caution, summary_of
from proteonb.isobaric._normalize import SUMMARIES, Method, method_number
from proteonb.pl.isobaric._comparison import null_ratios, replicates_figure, roles, s_values
from proteonb.pl.isobaric._signals import pair_plex, ratios_figure, trend_figure
from proteonb_widgets._live_chart import LiveChart
from proteonb_widgets._panel_parts import CodeView, Notice, choice, name_choice, row
from proteonb_widgets._table import LiveTable


class IsobaricViewer(widgets.VBox):
    """Switch the method and the channels, and see the signals, the replicates' agreement and the choice.

    Parameters
    ----------
    psms, criteria, summary
        As in `proteonb.isobaric.compare`.
    pairs
        The (treated, control) pairs to start with; by default the second channel over the first and the
        fourth over the third. With one pair, only its signals are drawn.
    method
        The method to start with; by default the chosen one, or with one pair method 2.

    Attributes
    ----------
    comparison
        The `Comparison` on show, or None while the channels allow none.

    Examples
    --------
    >>> import proteonb as pn
    >>> viewer = pn.widgets.IsobaricViewer(pn.datasets.simulate_reporters(n_proteins=50).dataset)
    >>> viewer.method = "log trend"
    >>> viewer.code.splitlines()[-1]
    'normalized = comparison.normalized(4)'
    """

    def __init__(
        self,
        psms: Dataset,
        pairs: Sequence[Sequence[str]] | None = None,
        *,
        method: Method | None = None,
        criteria: isobaric.Criteria | None = None,
        summary: str = "sum",
    ) -> None:
        tables.check_psms(psms)
        check_choice("summary", summary, SUMMARIES)
        super().__init__()
        self._psms, self._criteria, names = psms, criteria, list(psms.sample_names)
        self.comparison: isobaric.Comparison | None = None
        pairs = pairs or list(zip(names[1:4:2], names[::2], strict=False)) or [names]
        self._sides = [
            [
                name_choice(f"{role} {number}", names, name, 195)
                for role, name in zip(("Treated", "Control"), tables.channel_pair(psms, pair), strict=True)
            ]
            for number, pair in enumerate(pairs, start=1)
        ]
        titles = [(f"{number}: {name}", number) for number, name in isobaric.METHODS.items()]
        self._method = choice("Method", titles, 2 if method is None else method_number(method), 280)
        self._summary = choice("Protein ratio", SUMMARIES, summary, 180)
        self._shown = choice("Signals of", [(f"pair {at + 1}", at) for at in range(len(pairs))], 0, 165)
        self._scale = choice("Axes", ["log2", "linear"], "log2", 130)
        self._notice, self._chart_notice, self._code = Notice(), Notice(), CodeView()
        self._table, self._reason = LiveTable(), widgets.HTML(layout={"width": "380px"})
        self._table.layout.width = "440px"
        self._trend, self._ratios, self._s, self._replicates, self._nulls = (LiveChart() for _ in range(5))
        channels = [side for sides in self._sides for side in sides]
        scores = [row(self._table, self._reason), row(self._s, self._replicates), self._nulls]
        self.children = [
            row(*channels),
            row(self._method, self._summary, self._shown, self._scale),
            self._notice,
            self._chart_notice,
            row(self._trend, self._ratios),
            *(scores if len(pairs) > 1 else []),
            self._code.folded(),
        ]
        self._score()
        if method is None and self.comparison:
            self.method = self.comparison.best
        self._draw()
        for control in (*channels, self._summary):
            control.observe(lambda change: self._score(), "value")
        for control in (*channels, self._summary, self._method, self._shown, self._scale):
            control.observe(lambda change: self._draw(), "value")
        self._table.observe(self._follow_table, "selected")

    @property
    def method(self) -> int:
        """The number of the method on show. It can be set, also by name."""
        return int(self._method.value)

    @method.setter
    def method(self, method: Method) -> None:
        self._method.value = method_number(method)

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The (treated, control) channels on show."""
        return [(treated.value, control.value) for treated, control in self._sides]

    @property
    def code(self) -> str:
        """The code that repeats the present state, with ``psms`` as you gave it."""
        criteria = f", criteria=pn.isobaric.{self._criteria!r}" if self._criteria else ""
        signals = f"(psms, {self.pairs[self._shown.value]!r}, method={self.method}{criteria}"
        summary = f", summary={self._summary.value!r}"
        lines = [f"pn.pl.isobaric.trends{signals}) & pn.pl.isobaric.ratios{signals})"]
        if len(self.pairs) == 1:
            return "\n".join([*lines, f"ratios = pn.isobaric.ratios{signals}{summary})"])
        lines.append(f"comparison = pn.isobaric.compare(psms, {self.pairs!r}{criteria}{summary})")
        return "\n".join([*lines, f"normalized = comparison.normalized({self.method})"])

    def _score(self) -> None:
        self.comparison = found = None
        if len(self.pairs) == 1:
            return
        with self._notice.reporting(), silenced():
            _check_distinct(self.pairs)
            options = {"criteria": self._criteria, "summary": self._summary.value}
            self.comparison = found = isobaric.compare(self._psms, self.pairs, **options)
            self._notice.say(shared_channel_caution(found.pairs))
        if found is None:
            self._reason.value = ""
            for view in (self._table, self._s, self._nulls):
                view.show(None)
            return
        table = found.table[["name", "mean_s", "bias"]].round(4).rename(columns={"mean_s": "mean S"})
        self._table.show(table.assign(verdict=roles(found)).replace({"verdict": {"other": ""}}))
        text = "".join(f"<p>{html.escape(part)}</p>" for part in (found.reason, summary_of(found)))
        self._reason.value = (
            f'<div class="tex2jax_ignore mathjax_ignore" style="line-height: 1.4">{text}</div>'
        )
        self._s.show(s_values.figure(found))
        self._nulls.show(null_ratios(found))

    def _follow_table(self, change: Bunch) -> None:
        if change["new"]:
            self.method = int(change["new"][0])

    def _draw(self) -> None:
        self._code.show(self.code)
        self._replicates.show(self.comparison and replicates_figure(self.comparison, self.method))
        if self.comparison:
            self._table.selected = [str(self.method)]
        trend = histogram = None
        with self._chart_notice.reporting(), silenced():
            plex, pair = pair_plex(self._psms, self.pairs[self._shown.value], self._criteria)
            trend = trend_figure(plex, pair, self.method, self._scale.value)
            histogram = ratios_figure(plex, pair, self.method)
            if len(self.pairs) == 1:
                self._chart_notice.say(" ".join(plex.qualified.cautions))
        if self._chart_notice.text == self._notice.text:
            self._chart_notice.say("")
        self._trend.show(trend)
        self._ratios.show(histogram)


def _check_distinct(pairs: Sequence[tuple[str, str]]) -> None:
    """Refuse a treated channel that stands in two comparisons. Only a control can be common to them."""
    for number, (treated, _) in enumerate(pairs):
        if any(treated in pair for other, pair in enumerate(pairs) if other != number):
            raise DesignError(
                f"The channel {treated!r} is in two comparisons, and cannot be its own replicate. Choose "
                "different channels."
            )
