"""Who made a report, when, and from which files."""

from __future__ import annotations

import datetime
import hashlib
import os
import platform
from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from importlib.metadata import version
from pathlib import Path

import proteonb
from proteonb._core.files import PathLike
from proteonb.errors import ReadError
from proteonb.report._text import NOTHING, Text, box, element

_LIBRARIES = ("numpy", "scipy", "pandas", "anndata")
_LARGEST_LOGO = 2_000_000
_SIGNATURES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg", b"GIF8": "image/gif"}


@dataclass(frozen=True)
class Letterhead:
    """A report's title, its facility's name and logo, and its date."""

    title: str | None = None
    facility: str | None = None
    logo: PathLike | None = None
    date: str = field(default_factory=lambda: datetime.date.today().isoformat())

    def masthead(self, heading: str) -> Text:
        """Head a report by its title, or else by `heading`. Its plain text is that line alone."""
        title, made = self.title or heading, f"{self.date} · proteonb {proteonb.__version__}"
        titles = box("titles", element("h1", title), element("p", made, "caption"))
        return Text(title, box("masthead", titles, self._emblem(), tag="header").html)

    def _emblem(self) -> Text:
        """Show the logo and the name. As an image, an SVG can run no script."""
        if not (self.facility or self.logo):
            return NOTHING
        picture = NOTHING
        if self.logo:
            picture = Text(
                "", f'<img alt="{escape(self.facility or "Logo")}" src="{logo_address(self.logo)}">'
            )
        return box("facility", picture, element("span", self.facility or ""))


def logo_address(path: PathLike) -> str:
    """Give a picture as a data URL, so that the report stays one file."""
    try:
        content = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise ReadError(f"Could not read the logo {os.fspath(path)}: {error.strerror or error}.") from error
    kind = next((kind for start, kind in _SIGNATURES.items() if content.startswith(start)), None)
    if kind is None and b"<svg" in content[:4096]:
        kind = "image/svg+xml"
    if kind is None:
        raise ReadError(f"The logo {os.fspath(path)} is not a PNG, JPEG, GIF or SVG picture. Convert it.")
    if len(content) > _LARGEST_LOGO:
        raise ReadError(f"The logo {os.fspath(path)} is larger than 2 MB. Use a smaller picture.")
    return f"data:{kind};base64,{b64encode(content).decode()}"


def checksum(path: Path) -> str:
    """Give a file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksums(inputs: Iterable[PathLike]) -> list[tuple[str, str]]:
    """Name each input with its checksum. A folder counts as its files."""
    paths = [Path(path) for path in inputs]
    files = [file for path in paths for file in (sorted(path.rglob("*")) if path.is_dir() else [path])]
    names = short_paths(file for file in files if file.is_file())
    return [(name, checksum(file)) for file, name in names.items()]


def short_paths(paths: Iterable[PathLike]) -> dict[Path, str]:
    """Name files by as few of their last parts as tell them apart. Whole paths are private."""
    distinct, depth = list(dict.fromkeys(map(Path, paths))), 1
    while len({path.parts[-depth:] for path in distinct}) < len(distinct):
        depth += 1
    return {path: Path(*path.parts[-depth:]).as_posix() for path in distinct}


def versions() -> str:
    """Name proteonb's version, with those of Python and of the libraries that compute."""
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    return f"proteonb {proteonb.__version__} (Python {platform.python_version()}, {libraries})"
