"""Keeping the app's work on disk, so that a reloaded page can offer it again."""

from __future__ import annotations

import secrets
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from proteonb.errors import ProteonbError
from proteonb_widgets._explorer import saving

_PREFIX = "autosave-"
_KEPT = 5


@dataclass(frozen=True)
class EarlierWork:
    """A file that an earlier page left behind."""

    path: Path
    name: str
    time: str


class Autosave:
    """One page's files in a folder that holds the newest few."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[str, Path] = {}

    def latest(self) -> EarlierWork | None:
        """Find the newest work that can still be read."""
        for path in self._files():
            with suppress(ProteonbError, OSError):
                name = str(saving.read_record(path).get("name") or "a study")
                return EarlierWork(
                    path, name, time.strftime("%d %b, %H:%M", time.localtime(path.stat().st_mtime))
                )
        return None

    def write(self, saved: saving.Saved) -> None:
        """Save the work. Another table gets another file, so that loading one loses nothing."""
        unused = self._folder / f"{_PREFIX}{secrets.token_hex(4)}{saving.SUFFIX}"
        saving.write(saved, self._paths.setdefault(saved.state.loaded.study, unused))
        for path in self._files()[_KEPT:]:
            path.unlink(missing_ok=True)

    def _files(self) -> list[Path]:
        dated = []
        for path in self._folder.glob(f"{_PREFIX}{'[0-9a-f]' * 8}{saving.SUFFIX}"):
            with suppress(OSError):  # Another page may have just removed it.
                dated.append((path.stat().st_mtime_ns, path))
        return [path for _, path in sorted(dated, reverse=True)]
