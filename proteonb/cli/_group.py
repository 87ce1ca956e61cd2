"""How every command starts, stops and reports a mistake."""

from __future__ import annotations

import io
import signal
import sys
import threading
import warnings
from functools import partial
from typing import Any

import click

import proteonb as pn

# Signals that stop a command as Ctrl-C does: a kill, a closed terminal, and Ctrl-Break on Windows.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class Commands(click.Group):
    """Shows a user's mistake without a traceback, and cleans up on a signal to stop as on Ctrl-C."""

    def main(self, *args: Any, **options: Any) -> Any:
        # Redirected output on Windows cannot encode characters such as λ and →.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        # On Windows click would expand every argument as a path, also the formula "~ group + batch".
        options.setdefault("windows_expand_args", False)
        return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            click.echo(f"Warning: {message}", err=True)

        if threading.current_thread() is threading.main_thread():
            for number in _STOP_SIGNALS:
                if signal.getsignal(number) != signal.SIG_IGN:  # As SIGHUP is under nohup.
                    previous = signal.signal(number, signal.default_int_handler)
                    ctx.call_on_close(partial(signal.signal, number, previous))
        with warnings.catch_warnings():
            warnings.simplefilter("default", pn.ProteonbWarning)
            warnings.showwarning = show
            try:
                return super().invoke(ctx)
            except pn.ProteonbError as error:
                raise click.ClickException(str(error)) from error
