"""Moving files and text between the browser and the kernel."""

from __future__ import annotations

import filecmp
import re
import shutil
import tempfile
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from proteonb._core.files import atomic_path
from proteonb_widgets._assets import asset
from proteonb_widgets._explorer.work import Lane

UPLOADS = Path("proteonb-uploads")


class Upload(anywidget.AnyWidget):
    """A button that takes a file of any size.

    ipywidgets' own sends a file as one message, and Jupyter drops the connection above 10 MB.
    """

    _esm = asset("upload.js")
    label = traitlets.Unicode().tag(sync=True)

    def __init__(self, label: str, received: Callable[[Path], None], failed: Callable[[str], None]) -> None:
        super().__init__(label=label)
        self._received, self._failed = received, failed
        self._folder = tempfile.TemporaryDirectory(prefix="proteonb-")
        self.on_msg(self._take)

    def _take(self, widget: Upload, message: dict[str, Any], buffers: list[memoryview]) -> None:
        draft = Path(self._folder.name) / "upload"
        try:
            with draft.open("ab" if message["offset"] else "wb") as file:
                file.writelines(buffers)
            kept = keep_upload(draft, message["name"]) if message["last"] else None
        except OSError as error:
            self.send({"ok": False})
            self._failed(f"The upload could not be saved: {error}")
            return
        self.send({"ok": True})
        if kept:
            self._received(kept)


def _safe_name(name: str) -> str:
    return re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name).lstrip(". ")[-120:] or "table"


def keep_upload(draft: Path, name: str) -> Path:
    """Save an upload in the working folder, where copied code finds it, and never over another file."""
    name = _safe_name(name)
    for number in count(1):
        target = UPLOADS / name if number == 1 else UPLOADS / str(number) / name
        if not target.exists():
            with atomic_path(target) as path:
                shutil.move(draft, path)
            break
        if target.is_file() and filecmp.cmp(draft, target, shallow=False):
            break
    return target


class Downloader(anywidget.AnyWidget):
    """Invisible: makes the browser save a file."""

    _esm = asset("download.js")

    def offer(self, name: str, content: bytes) -> None:
        self.send({"name": name}, [content])

    def make(self, lane: Lane, name: str, write: Callable[[Path], object]) -> None:
        """Have a file written in the background, and then offer it."""
        name = _safe_name(name).replace(" ", "_")

        def content() -> bytes:
            with tempfile.TemporaryDirectory() as folder:
                write(path := Path(folder) / name)
                return path.read_bytes()

        lane.submit(content, lambda made: self.offer(name, made), f"Making {name}")


class CopyBox(anywidget.AnyWidget):
    """Code, with a button that copies it."""

    _esm = asset("copy.js")
    label = traitlets.Unicode().tag(sync=True)
    text = traitlets.Unicode().tag(sync=True)
