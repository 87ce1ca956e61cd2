"""Small parts of the viewers: a place for messages, the code on show, and a wrapping row."""

from __future__ import annotations

import html
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import ipywidgets as widgets

from proteonb.errors import Message, ProteonbError
from proteonb.pl._names import short_names

_PLAIN = "tex2jax_ignore mathjax_ignore"


class Notice(widgets.HTML):
    """A line that is empty until something must be said. `text` is what it says."""

    text = ""

    def say(self, text: str, *, error: bool = False) -> None:
        """Show plain text, or nothing."""
        self.text = text
        colour = "var(--jp-error-color1, #b3261e)" if error else "var(--jp-warn-color0, #9a6700)"
        style = f"color: {colour}; line-height: 1.4"
        classes = f"{_PLAIN} pn-error" if error else _PLAIN
        self.value = text and f'<div role="alert" class="{classes}" style="{style}">{html.escape(text)}</div>'

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show a failure of the block. One that is not the user's to mend is raised as well."""
        self.say("")
        try:
            yield
        except ProteonbError as error:
            self.say(Message.of(error).cause, error=True)
        except Exception as error:
            self.say(f"{type(error).__name__}: {error}", error=True)
            raise


class CodeView(widgets.HTML):
    """The code that repeats a widget's state, folded away."""

    def show(self, code: str) -> None:
        """Show other code."""
        block = f'<pre style="line-height: 1.4; white-space: pre-wrap">{html.escape(code)}</pre>'
        self.value = f'<div class="{_PLAIN}">{block}</div>'

    def folded(self) -> widgets.Widget:
        """Put it behind a checkbox."""
        switch = widgets.Checkbox(description="Show the code", indent=False)
        widgets.dlink((switch, "value"), (self.layout, "display"), lambda shown: "" if shown else "none")
        return widgets.VBox([switch, self])


def row(*children: widgets.Widget, align: str = "flex-start") -> widgets.HBox:
    """Set widgets side by side, wrapping on a narrow page."""
    return widgets.HBox(
        children, layout={"flex_flow": "row wrap", "align_items": align, "grid_gap": "4px 16px"}
    )


def choice(label: str, options: object, value: object, width: int = 240) -> widgets.Dropdown:
    """Make a dropdown whose label is never cut short."""
    style = {"description_width": "initial"}
    return widgets.Dropdown(
        description=label, options=options, value=value, style=style, layout={"width": f"{width}px"}
    )


def name_choice(label: str, names: Sequence[str], value: str, width: int = 240) -> widgets.Dropdown:
    """Make a dropdown of runs or channels, which shows the part of each long name that tells it apart."""
    return choice(label, list(zip(short_names(names), names, strict=True)), value, width)
