"""Users' own methods, kept in Python files."""

from __future__ import annotations

import runpy
from pathlib import Path

from proteonb._core.files import PathLike
from proteonb.errors import MethodError, ProteonbError


def load_plugin(path: PathLike) -> None:
    """Run a Python file that registers methods. It is code: load only files that you trust.

    Examples
    --------
    >>> import pathlib, tempfile, proteonb as pn
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "mine.py")
    ...     _ = path.write_text("import proteonb as pn; pn.methods.register('normalize', 'size')(abs)")
    ...     pn.methods.load_plugin(path)
    >>> pn.methods.unregister("normalize", "size")
    """
    try:
        runpy.run_path(str(Path(path).expanduser()), run_name="proteonb_plugin")
    except ProteonbError:
        raise
    except Exception as error:
        raise MethodError(f"Could not load the methods in {path}: {type(error).__name__}: {error}") from error
