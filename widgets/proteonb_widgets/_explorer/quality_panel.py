"""The samples' quality in one view, and the chart behind each warning."""

from __future__ import annotations

from dataclasses import replace

from proteonb._core.messages import counted, listing
from proteonb.analysis import Check
from proteonb.errors import DataError
from proteonb.pl._names import capitalized
from proteonb_widgets._explorer import figures
from proteonb_widgets._explorer.controls import (
    Deck,
    line,
    menu,
    offer,
    section,
    set_text,
    show_if,
    styled,
    switch,
    text,
    tick,
)
from proteonb_widgets._explorer.findings import CheckList
from proteonb_widgets._explorer.panel import Panel, Parts
from proteonb_widgets._explorer.state import State
from proteonb_widgets._explorer.words import ADJUSTED, for_people
from proteonb_widgets._explorer.work import Lane
from proteonb_widgets._live_chart import Chart, filling_chart

_ALL = "Overview"
# Only these checks name samples that may be at fault, and not a whole group.
_BLAMING = ("outlier", "swap")


class QualityPanel(Panel):
    """Show counts, CVs, missing values, correlation and PCA beside what the checks found."""

    def _build(self) -> Parts:
        self._view = switch([_ALL, *figures.QUALITY])
        self._on_change(self._view, lambda: self._focus_on(None))
        self._colour, self._normalized = menu("Colour PCA by"), tick("After normalization")
        self._on_change(self._colour, lambda: self._set_view(colour_by=self._colour.value))
        self._on_change(self._normalized, lambda: self._set_view(normalized=self._normalized.value))
        self._adjusted = tick(ADJUSTED)
        self._on_change(self._adjusted, lambda: self._set_view(adjusted=self._adjusted.value))
        self._charts = {
            name: styled(filling_chart("shape" if name == "Correlation" else "place", terse=True), "tile")
            for name in figures.QUALITY
        }
        self._tiles = Deck("tiles grow")
        self._message = text("", "line")
        self._leave_out = self._button("Leave out", self._leave_samples_out)
        self._finding = styled(line(self._message, self._leave_out), "finding", "banner")
        self._findings, self._checking = CheckList(self, brief=True), Lane()
        self._lanes.append(self._checking)
        self._export = self._export_button(lambda: self._view.value)
        side = [
            section("Charts", self._normalized, self._adjusted, self._colour),
            section("Checks", self._findings),
        ]
        top = line(styled(self._view, "spread"), self._export)
        return side, [top, self._lane, self._finding, self._tiles]

    def _explain(self, check: Check, chart: str) -> None:
        """Show a chart under a check's message, with its samples named and its column in colour."""
        is_of_column = check.column in self._state.raw.samples
        # Adjusting would hide the very effect that the check is about.
        unadjusted = {"adjusted": False} if is_of_column and self._state.can_adjust else {}
        self._set_view(colour_by=check.column if is_of_column else "group", **unadjusted)
        super()._explain(check, chart)

    def _leave_samples_out(self) -> None:
        state, data = self._state, self._state.loaded
        samples = self._check.samples if self._check else []
        self._session.set(state.with_corrections(replace(data, left_out=data.left_out | set(samples))))
        self._focus_on(None)

    def _shown(self) -> list[str]:
        return list(figures.QUALITY) if self._view.value == _ALL else [self._view.value]

    def _sync(self, state: State) -> None:
        columns = sorted(state.raw.samples, key=lambda name: name != "group") if state.data else []
        offer(self._colour, columns, state.view.colour_by)
        show_if(self._colour, len(columns) > 1)
        self._normalized.value, self._adjusted.value = state.view.normalized, state.view.adjusted
        show_if(self._adjusted, state.data and state.view.normalized and state.can_adjust)
        self._tiles.show(*(self._charts[name] for name in self._shown()))
        (self._tiles.remove_class if self._view.value == _ALL else self._tiles.add_class)("pn-single")
        show_if(self._export, self._session.turn_to and self._view.value != _ALL)
        check = self._check
        show_if(self._finding, check)
        show_if(self._leave_out, check and check.name in _BLAMING)
        if check:
            set_text(self._message, f"{capitalized(check.name)}. {for_people(check.message)}")
            few = len(check.samples) <= 2
            named = listing(check.samples) if few else f"these {counted(len(check.samples), 'sample')}"
            self._leave_out.description = f"Leave out {named}"

    def _about(self, state: State) -> object:
        return state.samples_key

    def _clear(self) -> None:
        self._check = None
        show_if(self._finding, False)
        self._findings.fill([])
        for chart in self._charts.values():
            chart.show(None)

    def _key(self, state: State) -> object:
        return state.answer_key, state.view, self._view.value, self._check

    def _draw(self, state: State) -> None:
        names, marked = self._shown(), self._check.samples if self._check else []

        def draw(name: str) -> Chart | DataError:
            try:
                return figures.pca(state, marked) if name == "PCA" else figures.QUALITY[name](state)
            except DataError as error:  # A study without replicates has no CVs, but has the other charts.
                return error

        def prepare() -> list[Chart | DataError]:
            state.process("standardize")
            return [draw(name) for name in names]

        def show(drawn: list[Chart | DataError]) -> None:
            for name, figure in zip(names, drawn, strict=True):
                self._charts[name].show(None if isinstance(figure, DataError) else figure)
            self._lane.notice.say(" ".join(for_people(each) for each in drawn if isinstance(each, DataError)))
            self._checking.submit(lambda: state.result.checks, self._findings.fill)

        self._lane.submit(prepare, show)
