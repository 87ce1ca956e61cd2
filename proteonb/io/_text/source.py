"""A file's bytes: unpacked, recognized by their content and decoded."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from proteonb._core.files import PathLike
from proteonb._core.messages import check_choice, listing, nearest
from proteonb.errors import Message, ProteonbError, ReadError
from proteonb.io._text import limits

CHUNK = 8 << 20
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_ZIP = b"PK\x03\x04"
_KINDS = {b"PAR1": "parquet", b"\x89HDF": "hdf5", b"\xd0\xcf\x11\xe0": "workbook", _ZIP: "workbook"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "gb18030", "cp932", "cp949", "cp950"]
_STRAY = re.compile("[\udc80-\udcff]")
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


@contextmanager
def reporting_damage(name: str, *errors: type[BaseException]) -> Iterator[None]:
    """Turn a library's complaint about a file into a ReadError."""
    try:
        yield
    except (ProteonbError, Warning):
        raise
    except MemoryError as error:
        raise ReadError(
            f"There is not enough memory to read {name}. Allow more, or read a smaller file."
        ) from error
    except PermissionError as error:
        raise ReadError(
            f"{name} may not be read. Close it in other programs, or check its rights."
        ) from error
    except BaseException as error:
        # The workbook reader is written in Rust, whose panics have no class to import.
        if not isinstance(error, (*_DAMAGE, *errors)) and type(error).__name__ != "PanicException":
            raise
        raise ReadError(f"{name} is damaged or truncated ({error}). Copy or export it again.") from error


class Source:
    """One file, or one member of a zip archive.

    Attributes
    ----------
    kind
        ``"text"``, ``"xml"``, ``"workbook"``, ``"parquet"`` or ``"hdf5"``.
    part
        The worksheet asked for.
    cautions
        What had to be guessed to read it.
    """

    def __init__(self, path: PathLike, *, part: str | None = None, encoding: str | None = None) -> None:
        self.path = _existing(path)
        self.name, self.part = self.path.name, part
        self.encoding: str | None = None
        self.cautions: list[str] = []
        self.is_packed = False
        self._member: str | None = None
        # Only for text that is not UTF-8, so that one encoding= serves a table and its sheet.
        self._code_page, self._guessed = encoding, encoding is None
        if encoding is not None:
            try:
                "".encode(encoding)
            except LookupError:
                raise ReadError(f"Unknown encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
        with reporting_damage(self.name, RuntimeError, ValueError):
            self._choose_member()
            with self._open() as (stream, _):
                start = stream.read(4096)
        if not start:
            raise ReadError(f"{self.name} is empty. Copy or export it again.")
        self.kind = next((kind for magic, kind in _KINDS.items() if start.startswith(magic)), "text")
        if self.kind == "text":
            self.encoding = _marked_encoding(start) or (encoding if b"\0" in start else None)
            text = start.decode(self.encoding or "latin-1", errors="ignore").lstrip("\ufeffï»¿ \r\n")
            if re.match(r"<\?xml|<protein_summary|<!DOCTYPE|<html", text, re.IGNORECASE):
                self.kind = "xml"
            elif len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) > max(2, len(text) / 50):
                raise ReadError(
                    f"{self.name} is not a table: it holds binary data of an unknown kind. Export the "
                    "results as text, Excel or Parquet."
                )

    @property
    def stem(self) -> str:
        """The file's name without its extensions."""
        name = Path(self._member or self.name).name
        return (
            re.sub(r"(\.(gz|bz2|xz|zip|txt|[ct]sv|xlsx?|xml|prot|protxml))+$", "", name, flags=re.I) or name
        )

    def chunks(self, first: int = CHUNK) -> Iterator[bytes]:
        """Yield the unpacked bytes, within the limits."""
        total, size = 0, first
        with reporting_damage(self.name), self._open() as (stream, file):
            while chunk := stream.read(size):
                total, size = total + len(chunk), CHUNK
                if self.is_packed:
                    check_unpacked(self.name, total, file.tell())
                yield chunk

    def whole(self) -> bytes:
        """Return all the unpacked bytes."""
        content = bytearray()
        for chunk in self.chunks():
            content += chunk
            limits.IN_MEMORY.check(len(content) / 1e9, self.name)
        return bytes(content)

    def blocks(self, first: int = CHUNK) -> Iterator[bytes]:
        """Yield whole lines as UTF-8. Only the file's last line can lack its end."""
        lines = rest = b""
        for number, chunk in enumerate(self._transcoded(first)):
            data = rest + (chunk if number else chunk.removeprefix(codecs.BOM_UTF8))
            cut = _last_line_end(data)
            if cut:  # Held back a turn, so that an unfinished last line joins the lines before it.
                if lines:
                    yield self._as_utf8(lines)
                lines = data[:cut]
            rest = data[cut:]
            if len(rest) > 8 * CHUNK:
                raise ReadError(f"{self.name} is not a table: it has a line of more than 64 MB.")
        if lines := lines + rest.rstrip(b"\x1a"):
            yield self._as_utf8(lines)

    def _transcoded(self, first: int) -> Iterator[bytes]:
        if self.encoding is None:
            yield from self.chunks(first)
            return
        decoder = codecs.getincrementaldecoder(self.encoding)()
        try:
            for chunk in self.chunks(first):
                yield decoder.decode(chunk).encode()
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError as error:
            raise ReadError(
                f"{self.name} is not valid {self.encoding} text. It may be truncated;",
                advice="otherwise pass the right encoding=.",
                option="encoding",
            ) from error

    def _as_utf8(self, block: bytes) -> bytes:
        if b"\r" in block:
            block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\x00" in block:
            raise ReadError(f"{self.name} is damaged: its text holds zero bytes. Copy or export it again.")
        if block.isascii():
            return block
        try:
            block.decode()
        except UnicodeDecodeError as error:
            escaped = block.decode(errors="surrogateescape")
            # A few stray bytes amid sound UTF-8 were typed in another editor.
            mixed = self._guessed and 2 * len(_STRAY.findall(escaped)) < len(
                re.findall(r"[^\x00-\x7f]", escaped)
            )
            code_page = self._code_page or ("cp1252" if mixed else _guess_code_page(block))
            if self._code_page is None:
                line = block[block.rfind(b"\n", 0, error.start) + 1 :].partition(b"\n")[0]
                cell = next(cell for cell in re.split(rb"[\t,;]", line) if not cell.isascii())
                self.cautions.append(
                    Message(
                        f"{self.name} is not UTF-8 throughout. The rest was read as {code_page}, as in "
                        f"{_decode(cell, code_page, mixed)[:40]!r}.",
                        "If that is garbled, pass encoding=.",
                        "encoding",
                    )
                )
            self._code_page = code_page
            return _decode(block, code_page, mixed).encode()
        return block

    def _choose_member(self) -> None:
        with self.path.open("rb") as stream:
            if stream.read(4) != _ZIP:
                return
        with zipfile.ZipFile(self.path) as archive:
            names = archive.namelist()
            if "[Content_Types].xml" in names or "mimetype" in names:
                return
            names = [name for name in names if not re.search(r"/$|(^|/)(\.[^/]|__MACOSX)", name)]
            if self.part is None and len(names) != 1:
                raise ReadError(
                    f"{self.name} holds the files {listing(names)}.",
                    advice="Choose one with part=.",
                    option="part",
                )
            if self.part is not None:
                check_choice(f"part of {self.name}", self.part, names, ReadError)
            self._member, self.part = self.part or names[0], None
            check_unpacked(self.name, archive.getinfo(self._member).file_size, self.path.stat().st_size)

    @contextmanager
    def _open(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        """Open the unpacked stream, and the file beneath it."""
        with ExitStack() as stack:
            file = stack.enter_context(self.path.open("rb"))
            stream: Any = file
            if self._member is not None:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                stream, self.is_packed = stack.enter_context(archive.open(self._member)), True
            for magic, unpack in _UNPACKERS.items():
                if stream.peek(8).startswith(magic):
                    stream, self.is_packed = stack.enter_context(unpack(stream)), True
            yield stream, file


def check_unpacked(name: str, unpacked: int, packed: int) -> None:
    """Refuse an archive that grows past the limits. Real tables pack to a fifth or a twentieth."""
    limits.UNPACKED.check(unpacked / 1e9, name)
    if unpacked > 5e7:
        limits.PACKING.check(unpacked / packed, f"Unpacked, {name}")


def _existing(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ReadError(
            f"Expected a file's path, not {type(path).__name__}. For a table in memory, use "
            "pn.Dataset.from_frame."
        )
    found = Path(path).expanduser()
    with reporting_damage(found.name):
        if found.is_dir():
            raise ReadError(f"{path} is a folder. Name one file in it, or pass a list of files.")
        if not found.is_file():
            siblings = [file.name for file in found.parent.iterdir()] if found.parent.is_dir() else []
            hint = f" Did you mean {match!r}?" if (match := nearest(found.name, siblings)) else ""
            raise ReadError(f"There is no file {path}.{hint} Check the path and the working folder.")
    return found


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _last_line_end(data: bytes) -> int:
    """Find where to cut, outside quotes if that is near: a quoted cell may hold line ends."""
    # A final CR may be half of a CR LF.
    last = cut = (data.rfind(b"\n") + 1) or (data.rfind(b"\r", 0, -1) + 1)
    if b'"' not in data:
        return last
    quotes = data.count(b'"', 0, cut)
    for _ in range(100):
        earlier = data.rfind(b"\n", 0, cut - 1) + 1
        if quotes % 2 == 0 or not earlier:
            break
        quotes, cut = quotes - data.count(b'"', earlier, cut), earlier
    return last if quotes % 2 else cut


def _decode(data: bytes, code_page: str, mixed: bool) -> str:
    if not mixed:
        return data.decode(code_page, errors="replace")
    escaped = data.decode(errors="surrogateescape")
    return _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode(code_page, "replace"), escaped)


def _guess_code_page(block: bytes) -> str:
    """Tell Western text, whose accents stand alone, from other scripts, whose words are all high bytes."""
    runs = re.findall(rb"[\x80-\xff]+", block)[:5000]
    if sum(len(run) for run in runs if len(run) > 2) * 2 < sum(map(len, runs)):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = dict.fromkeys(re.findall(rb"[^\t,;\n]*[\x80-\xff][^\t,;\n]*", block[: 1 << 18]))
    best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
