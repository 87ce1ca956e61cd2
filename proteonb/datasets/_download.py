"""Getting a public file: from a local folder, from the cache, or else by download."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import pooch

from proteonb._core.files import PathLike
from proteonb._core.network import why_unreachable
from proteonb.errors import ReadError, WriteError

_HOST = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 30


@dataclass(frozen=True)
class PublicFile:
    """One version of a file in a repository on GitHub, with its size in bytes."""

    repository: str
    commit: str
    path: str
    sha256: str
    size: int
    licence: str

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name

    @property
    def url(self) -> str:
        return f"{_HOST}/{self.repository}/{self.commit}/{self.path}"


def fetch(file: PublicFile, folder: PathLike | None) -> Path:
    """Give the path of a copy whose checksum is right. With a local folder, nothing is downloaded."""
    if folder := folder or os.environ.get("PROTEONB_STUDIES"):
        return _find(file, Path(folder).expanduser())
    cache = pooch.os_cache("proteonb") / "studies" / file.commit[:12]
    elsewhere = f"fetch {file.url} on another machine, and pass its folder as folder="

    # Requests' errors are OSErrors too, so they are told from those of the disk where they arise.
    def download(url: str, output: str, owner: object, check_only: bool = False) -> None:
        try:
            pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)(url, output, owner)
        except OSError as error:
            if not hasattr(error, "response"):
                raise
            cause = (
                why_unreachable(error)
                if error.response is None
                else f"the server answered {error.response.status_code}"
            )
            raise ReadError(
                f"Could not download {file.name}: {cause}. An example study needs the network once. Try "
                "again,",
                advice=f"or {elsewhere}. pn.datasets.simulate() needs no network.",
                option="folder",
            ) from error

    try:
        return Path(pooch.retrieve(file.url, f"sha256:{file.sha256}", file.name, cache, downloader=download))
    except ReadError:
        raise
    except ValueError as error:
        raise ReadError(
            f"The download of {file.name} has the wrong checksum, and was discarded. A proxy or a login page "
            f"may have answered instead. Try again, or {elsewhere}."
        ) from error
    except OSError as error:
        raise WriteError(
            f"Could not keep {file.name} in {cache}: {error.strerror or error}. Check its permissions and "
            f"the free space, or {elsewhere}."
        ) from error


def _find(file: PublicFile, folder: Path) -> Path:
    """Find the file by its content, as a browser may have saved it under another name."""
    for path in folder.rglob("*"):
        if path.is_file() and path.stat().st_size == file.size and pooch.file_hash(str(path)) == file.sha256:
            return path
    if (folder / file.name).exists():
        raise ReadError(f"{folder / file.name} has the wrong checksum. Save {file.url} again, unchanged.")
    raise ReadError(f"{folder} has no copy of {file.name}. Save {file.url} there, unchanged.")
