"""What a panel needs of the page around it: its keys, and word of a kernel that is gone."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import anywidget

from proteonb_widgets._assets import asset


class Watcher(anywidget.AnyWidget):
    """Runs the `commands` that the user's keys ask for, and answers the page when it asks who is there."""

    _esm = asset("watcher.js")

    def __init__(self, commands: Mapping[str, Callable[[], None]]) -> None:
        super().__init__()
        known = {**commands, "ping": lambda: self.send({"type": "pong"})}
        self.on_msg(lambda widget, message, buffers: known[message["type"]]())
