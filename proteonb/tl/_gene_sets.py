"""Reading gene sets."""

from __future__ import annotations

import gzip
import os
import zlib
from pathlib import Path

import pandas as pd

from proteonb._core import layers
from proteonb._core.files import PathLike
from proteonb._core.messages import check_choice
from proteonb.dataset import Dataset
from proteonb.errors import DataError, ReadError

# What tables write for "no annotation".
_BLANKS = {"", "-", "na", "n/a", "nan", "none"}


def read_gmt(path: PathLike) -> dict[str, list[str]]:
    r"""Read gene sets from a GMT file, as MSigDB, Reactome, Enrichr and g:Profiler offer them.

    Parameters
    ----------
    path
        A text file, gzipped or not. Each line has a set's name, a description and its members, between tabs.

    Returns
    -------
    dict
        Each set's members, without repeats.

    Examples
    --------
    >>> import pathlib, tempfile, proteonb as pn
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sets.gmt")
    ...     _ = path.write_text("Glycolysis\tna\tHK1\tPKM\n")
    ...     pn.tl.read_gmt(path)
    {'Glycolysis': ['HK1', 'PKM']}
    """
    sets: dict[str, list[str]] = {}
    for number, line in enumerate(_text(path).splitlines(), start=1):
        if not line.strip():
            continue
        name, *rest = (field.strip() for field in line.split("\t"))
        if not name or not rest:
            raise ReadError(
                f"Line {number} of {os.fspath(path)} is not a gene set. A GMT file has a name, a description "
                "and the members on each line, separated by tabs."
            )
        # Enrichr writes a weight after each member: "HK1,1.0".
        members = list(dict.fromkeys(field.partition(",")[0] for field in rest[1:] if field))
        if set(sets.setdefault(name, members)) != set(members):
            raise ReadError(f"Line {number} of {os.fspath(path)} defines {name!r} a second time. Rename one.")
    if not any(sets.values()):
        raise ReadError(f"{os.fspath(path)} has no gene set with members. Check that it is a GMT file.")
    return sets


def annotation_sets(
    source: Dataset | pd.DataFrame, column: str, *, separator: str = ";"
) -> dict[str, list[str]]:
    """Make gene sets from an annotation column, such as GO terms or keywords.

    Parameters
    ----------
    source
        A Dataset, whose ``features`` have the column, or any table indexed by protein.
    column
        The column that lists each protein's terms.
    separator
        What stands between two terms.

    Returns
    -------
    dict
        For each term, the ids of the proteins that have it.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> table = pd.DataFrame({"Keywords": ["Kinase; Nucleus", "Nucleus", None]}, ["P1", "P2", "P3"])
    >>> pn.tl.annotation_sets(table, "Keywords")
    {'Kinase': ['P1'], 'Nucleus': ['P1', 'P2']}
    """
    annotations = layers.feature_table(source) if isinstance(source, Dataset) else source
    if not isinstance(annotations, pd.DataFrame):
        raise DataError(f"Expected a Dataset or a table of annotations, not {type(source).__name__}.")
    check_choice("annotation column", column, annotations.columns, DataError)
    if not isinstance(separator, str) or not separator:
        raise DataError(f"separator must be the text between two terms, such as ';', not {separator!r}.")
    members: dict[str, dict[str, None]] = {}  # The inner dict is a set that keeps its order.
    for protein, cell in annotations[column].dropna().items():
        for term in map(str.strip, str(cell).split(separator)):
            if term.casefold() not in _BLANKS:
                members.setdefault(term, {})[str(protein)] = None
    if not members:
        raise DataError(f"The column {column!r} is empty, so it gives no gene sets. Name another column.")
    return {term: list(proteins) for term, proteins in members.items()}


def _text(path: PathLike) -> str:
    try:
        content = Path(path).expanduser().read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as error:
        raise ReadError(f"Could not read the gene sets in {os.fspath(path)}: {error}") from error
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
