"""Small controls and pieces of layout. Their looks are in ``static/explorer.css``."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import TypeVar

import ipywidgets as widgets

from proteonb.errors import MethodError
from proteonb.pl._names import short_names

W = TypeVar("W", bound=widgets.DOMWidget)
_TOOLTIP = "tooltip" if "tooltip" in widgets.Text.class_trait_names() else "description_tooltip"
_LABEL = {"description_width": "initial"}


def styled(widget: W, *classes: str) -> W:
    """Give a widget some of the style sheet's classes, named without their prefix."""
    widget._dom_classes = (*widget._dom_classes, *(f"pn-{name}" for name in classes))
    return widget


def markup(content: str = "", *classes: str) -> widgets.HTML:
    """Show HTML in which the caller has escaped the user's text. MathJax leaves it alone."""
    return styled(widgets.HTML(content, _dom_classes=["tex2jax_ignore", "mathjax_ignore"]), *classes)


def text(words: str = "", kind: str = "hint") -> widgets.HTML:
    """Make a ``"hint"``, ``"line"``, ``"heading"``, ``"title"`` or ``"banner"``; `set_text` changes it."""
    widget = markup("", kind)
    set_text(widget, words)
    return widget


def set_text(widget: widgets.HTML, words: str) -> None:
    widget.value = html.escape(words).replace("\n", "<br>")


def stack(*children: widgets.Widget, classes: str = "") -> widgets.VBox:
    """Set widgets one above the other."""
    return styled(widgets.VBox(children), "stack", *classes.split())


def line(*children: widgets.Widget) -> widgets.HBox:
    """Set small widgets side by side, wrapping where there is no room."""
    return styled(widgets.HBox(children), "row")


def split(*children: widgets.Widget, classes: str = "") -> widgets.HBox:
    """Share the room that is left between some charts or tables, side by side."""
    return styled(
        widgets.HBox([styled(each, "grow") for each in children]), "split", "grow", *classes.split()
    )


def section(title: str, *children: widgets.Widget) -> widgets.VBox:
    """Group the side panel's controls under a heading."""
    return styled(widgets.VBox([text(title, "heading"), *children]), "section")


class Deck(widgets.VBox):
    """Shows some widgets at a time, and draws each only once it is first wanted.

    The others are hidden and never removed. That makes going back quick, and ipywidgets logs errors when a
    box loses children that it is still drawing.
    """

    children: Sequence[widgets.Widget]

    def __init__(self, classes: str = "") -> None:
        super().__init__()
        styled(self, "stack", *classes.split())
        self.shown: tuple[widgets.Widget, ...] = ()

    def show(self, *shown: widgets.Widget) -> None:
        """Show these, in this order."""
        if shown == self.shown:
            return
        self.shown, children = shown, list(dict.fromkeys([*self.children, *shown]))
        # The style sheet takes what is hidden out of the flow. anywidget would ignore a change of classes.
        for child in children:
            child.layout.visibility = None if child in shown else "hidden"
        for place, child in enumerate(shown):
            child.layout.order = str(place)
        self.children = children


class Folded(Deck):
    """A section that opens on a click."""

    def __init__(self, title: str, *children: widgets.Widget) -> None:
        super().__init__("section")
        self._switch, self._content = styled(widgets.ToggleButton(description=title), "fold"), children
        self._switch.observe(self._turn, "value")
        self.show(self._switch)

    def unfold(self) -> None:
        self._switch.value = True

    def _turn(self, change: dict[str, object]) -> None:
        self.show(self._switch, *(self._content if change["new"] else ()))


def field(label: str, placeholder: str = "", tooltip: str = "") -> widgets.Text:
    """Make a text box that reports on Enter or on leaving it."""
    return widgets.Text(
        description=label,
        placeholder=placeholder,
        **{_TOOLTIP: tooltip},
        continuous_update=False,
        style=_LABEL,
        layout={"width": "auto"},
    )


def menu(label: str, options: Sequence[object] = (), tooltip: str = "") -> widgets.Dropdown:
    return widgets.Dropdown(
        description=label, options=options, **{_TOOLTIP: tooltip}, style=_LABEL, layout={"width": "auto"}
    )


def tick(label: str, tooltip: str = "") -> widgets.Checkbox:
    return widgets.Checkbox(description=label, **{_TOOLTIP: tooltip}, indent=False, layout={"width": "auto"})


def switch(options: Sequence[str]) -> widgets.ToggleButtons:
    """Make a row of tabs."""
    return styled(widgets.ToggleButtons(options=options, style={"button_width": "auto"}), "tabs")


def offer(
    control: widgets.Dropdown | widgets.ToggleButtons, options: Sequence[object], value: object = None
) -> None:
    """Change a control's options, keeping its value, or the given one, if it is among them.

    An option is a value, or a pair of a label and a value.
    """
    value = control.value if value is None else value
    if tuple(options) != control.options:
        control.options = tuple(options)
    values = [option[1] if isinstance(option, tuple) else option for option in options]
    control.value = value if value in values else next(iter(values), None)


def shortened(names: Sequence[str]) -> list[tuple[str, str]]:
    """Give a menu's options for long names, whose ends would all be cut off alike."""
    return list(zip(short_names(names), names, strict=True))


def show_if(widget: widgets.Widget, shown: object) -> None:
    widget.layout.display = None if shown else "none"


def number(words: str, name: str) -> float:
    """Read a typed number; one without a point is an int."""
    words = words.strip().replace(",", ".")
    try:
        return int(words) if words.lstrip("+-").isdigit() else float(words)
    except ValueError:
        raise MethodError(f"{name} must be a number, not {words!r}.") from None


def bounded(words: str, name: str, lowest: float, highest: float) -> float:
    """Read a typed number that must lie in a range."""
    value = number(words, name)
    if not lowest <= value <= highest:
        raise MethodError(f"{name} must be between {lowest:g} and {highest:g}, not {words.strip()}.")
    return float(value)


def items(words: str) -> list[str]:
    """Read a typed list, with commas between its items."""
    return [item.strip() for item in words.split(",") if item.strip()]
