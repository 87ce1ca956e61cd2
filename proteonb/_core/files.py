"""Atomic writes: a file is either its old self or wholly new."""

from __future__ import annotations

import os
import secrets
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from proteonb.errors import ProteonbError, ReadError, WriteError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary sibling of `path`, which replaces it once the block has succeeded."""
    target = Path(path).expanduser().resolve()
    # The suffix stays, because writers choose the format by it.
    draft = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except ProteonbError:
        raise
    except OSError as error:
        raise WriteError(
            f"Could not write {path}: {error.strerror or error}. Any earlier file is unchanged. "
            "Check the folder, its permissions and the free space."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def read_yaml(path: PathLike, what: str, *, as_text: bool = False) -> Any:
    """Read a YAML file, as `parse_yaml` reads text."""
    where = f"{what} in {os.fspath(path)}"
    try:
        content = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise ReadError(f"Could not read {where}: {error}") from error
    return parse_yaml(content, where, as_text=as_text)


def parse_yaml(content: str | bytes, what: str, *, as_text: bool = False) -> Any:
    """Parse YAML of plain values. With `as_text`, ``001`` and ``off`` stay the names that they are."""
    import yaml

    class Loader(yaml.SafeLoader):
        def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, object]:
            keys = [key.value for key, _ in node.value]
            # PyYAML would keep the last of two equal keys in silence.
            if repeated := [key for at, key in enumerate(keys) if key in keys[:at]]:
                raise yaml.MarkedYAMLError(
                    problem=f"{repeated[0]!r} is given twice", problem_mark=node.start_mark
                )
            return super().construct_mapping(node, deep)

    def is_resolved(tag: str) -> bool:
        """No setting is a date, so a name such as 2024-03-01 is always text."""
        kind = tag.rpartition(":")[2]
        return kind in ("merge", "null") if as_text else kind != "timestamp"

    resolvers = Loader.yaml_implicit_resolvers.items()
    Loader.yaml_implicit_resolvers = {
        start: [each for each in found if is_resolved(each[0])] for start, found in resolvers
    }
    try:
        return yaml.load(content, Loader)
    except (yaml.YAMLError, ValueError) as error:  # PyYAML takes 0x_ for a number, and then fails.
        raise ReadError(f"Could not read {what}: {error}") from error


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8")
