"""Replacing several files of an output folder together: afterwards all are new, or all are as they were."""

from __future__ import annotations

import os
import platform
import re
import secrets
import shutil
import time
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from proteonb.errors import ProteonbError, WriteError

_LONGEST_RUN = 7 * 24 * 3600  # Seconds.


def _hidden_folder(parent: Path, purpose: str) -> Path:
    # Not through tempfile. On Windows, files keep its owner-only permissions when they are moved out.
    folder = parent / f".{purpose}-{_machine()}-{os.getpid()}-{secrets.token_hex(3)}"
    folder.mkdir(parents=True)
    return folder.absolute()


def _machine() -> str:
    return f"{zlib.crc32(platform.node().encode()):08x}"


def _clear_abandoned(parent: Path) -> None:
    """Remove the folders of runs that were killed. Of another machine's run, only the age can be judged."""
    for stage in parent.glob(".rendering-*"):
        own = re.fullmatch(rf"\.rendering-{_machine()}-(\d+)-\w+", stage.name)
        with suppress(OSError):
            age = time.time() - stage.stat().st_mtime
            is_running = psutil.pid_exists(int(own[1])) if own else age < _LONGEST_RUN
            if not is_running:
                shutil.rmtree(stage)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield a hidden folder inside the output, from which files can be moved in one step each."""
    is_new = not folder.exists()
    try:
        _clear_abandoned(folder)
        stage = _hidden_folder(folder, "rendering")
        try:
            yield stage
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    except ProteonbError:
        raise
    except OSError as error:
        raise WriteError(
            f"Could not write the report to {folder}: {error.strerror or error}. Check the folder, its "
            "permissions and the free space."
        ) from error
    finally:
        if is_new and folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()


def publish(stage: Path, folder: Path, inputs: Collection[Path] = ()) -> tuple[Path, ...]:
    """Move the staged files into the folder, and give their paths. None may replace one of the `inputs`."""
    names = [path.relative_to(stage) for path in stage.rglob("*") if path.is_file()]
    # The page goes last: if it is new, so is everything beside it, even after a power cut.
    names.sort(key=lambda name: name.name == "report.html")
    targets = tuple(folder / name for name in names)
    if blocked := [target for target in targets if target.is_dir()]:
        raise WriteError(
            f"{blocked[0]} is a folder, and the report needs that name for a file. Move it away."
        )
    if own := [target for target in targets if target.resolve() in inputs]:
        raise WriteError(f"The report would replace its own input, {own[0]}. Write it to another folder.")

    backups = _hidden_folder(folder, "earlier")
    try:
        for name, target in zip(names, targets, strict=True):
            _back_up(target, backups / name)
            target.parent.mkdir(parents=True, exist_ok=True)
            (stage / name).replace(target)
    except BaseException as error:  # Also Ctrl-C.
        _roll_back([name for name in names if not (stage / name).exists()], folder, backups)
        if isinstance(error, OSError):
            raise WriteError(
                f"Could not replace {target}: {error.strerror or error}. The earlier files are unchanged. "
                "If that one is open in another program, such as Excel, close it and run again."
            ) from error
        raise
    shutil.rmtree(backups, ignore_errors=True)
    return targets


def _back_up(target: Path, backup: Path) -> None:
    if not target.exists():
        return
    backup.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(target, backup)
    except OSError:  # Some file systems have no hard links.
        shutil.copy2(target, backup)


def _roll_back(moved: list[Path], folder: Path, backups: Path) -> None:
    """Put the earlier files back, and remove the new ones that had no predecessor."""
    for name in moved:
        if not (backups / name).exists():
            with suppress(OSError):
                (folder / name).unlink()
            continue
        try:
            (backups / name).replace(folder / name)
        except OSError as error:
            raise WriteError(
                f"Could neither finish writing to {folder} nor restore {name}: {error.strerror or error}. "
                f"The earlier files that were not restored are in {backups}."
            ) from error
    shutil.rmtree(backups, ignore_errors=True)
