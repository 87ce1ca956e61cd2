"""Loading annotations: from the cache, by download, or from local files."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import TypeAlias

from proteonb._core.files import PathLike
from proteonb._core.messages import listing, warn
from proteonb.annotations._download import StatusError, download, offered
from proteonb.annotations._files import Kind, SourceFile
from proteonb.annotations._kinases import read_kinase_table, read_signor
from proteonb.annotations._organisms import Organism, find_organism, organism_called
from proteonb.annotations._sources import (
    COMPLEX_PORTAL,
    GO,
    REACTOME,
    SIGNOR,
    credited,
    gaf_taxon,
    of_kind,
    read_complexes,
    read_go,
    read_reactome,
)
from proteonb.annotations._store import Annotations, Database, protein_sets, read_compact
from proteonb.errors import MethodError, ReadError, WriteError
from proteonb.tl._gene_sets import read_gmt

AnnotationsLike: TypeAlias = Annotations | int | PathLike | Sequence[Annotations | int | PathLike]

_READERS: dict[str, tuple[Callable[[Sequence[SourceFile], Organism], Database], tuple[Kind, ...]]] = {
    GO: (read_go, ("ontology", "gaf", "uniprot")),
    REACTOME: (read_reactome, ("reactome", "pathway names", "pathway tree")),
    COMPLEX_PORTAL: (read_complexes, ("complexes",)),
    SIGNOR: (read_signor, ("signor",)),
}
_KNOWN_TO_HAVE_COMPLEXES = ("human", "mouse", "yeast")


def load(
    organism: str | int | None = None,
    *,
    files: PathLike | Iterable[PathLike] | None = None,
    refresh: bool = False,
) -> Annotations:
    r"""Load an organism's GO terms, Reactome pathways, complexes and kinases.

    They are downloaded once, and kept in the user's cache or in the folder that ``PROTEONB_ANNOTATIONS``
    names. A source that cannot be had is left out with a warning, and tried again the next time.

    Parameters
    ----------
    organism
        ``"human"``, ``"mouse"``, ``"rat"`` or ``"yeast"``; an NCBI taxon number; or a UniProt proteome such
        as ``"UP000008227"``. It can be left out if the `files` show it, or hold only sets of your own.
    files
        Files or folders to read in place of any download, each recognized by its content: the sources' own
        files, a copy of the cache, GMT files, and tables of kinases and their substrates.
    refresh
        Download the current releases, although there are cached ones.

    Examples
    --------
    >>> import pathlib, tempfile, proteonb as pn
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "own.gmt").write_text("Glycolysis\tna\tHK1\tPKM\n")
    ...     pn.annotations.load(files=folder)
    Annotations
      the file own.gmt: own, 1 set
    """
    chosen = None if organism is None else organism_called(organism)
    arguments = [repr(chosen.name)] if chosen else []
    failures: list[str] = []
    if files is not None:
        paths = [
            Path(each).expanduser() for each in ([files] if isinstance(files, str | os.PathLike) else files)
        ]
        arguments.append(f"files={[str(path.absolute()) for path in paths]!r}")
        chosen, sources = _from_files(paths, chosen, failures)
    elif chosen:
        sources = _from_cache(chosen, refresh, failures)
    else:
        raise MethodError("Name an organism, as in load('mouse'), or give files=.")
    if not any(source.collections for source in sources):
        advice = "" if files is not None else " Try again, or fetch the files on another machine."
        raise ReadError(
            f"No annotations could be loaded. {' '.join(failures) or 'There are no files.'}{advice}"
        )
    failures += [source.caution for source in sources if source.caution]
    for failure in failures:
        warn(failure)
    return Annotations(
        chosen, tuple(sources), f"pn.annotations.load({', '.join(arguments)})", tuple(failures)
    )


def resolve(wanted: AnnotationsLike) -> Annotations:
    """Load what ``annotations=`` names: an organism, files, loaded annotations, or a list of these.

    An organism is downloaded only if nothing else in the list holds a public source.
    """
    items: list[object] = list(wanted) if isinstance(wanted, list | tuple) else [wanted]
    loaded = [item for item in items if isinstance(item, Annotations)]
    organisms = [item for item in items if not isinstance(item, Annotations) and not is_path(item)]
    if len(organisms) > 1:
        raise MethodError(f"Annotations are of one organism, not of {listing(organisms)}.")
    organism = organism_called(organisms[0]).name if organisms else None
    if paths := [str(item) for item in items if is_path(item)]:
        loaded.append(load(organism, files=paths))
    if not loaded or (organism and not any(source.licence for each in loaded for source in each._sources)):
        loaded.insert(0, load(organism))
    if len(loaded) == 1:
        return loaded[0]
    sources = {source.name: source for each in loaded for source in each._sources}
    of_first = next((each._organism for each in loaded if each._organism), None)
    code = ", ".join(each._code for each in loaded)
    failures = tuple(failure for each in loaded for failure in each._failures)
    return Annotations(of_first, tuple(sources.values()), code, failures)


def is_path(item: object, base: Path = Path()) -> bool:
    """Tell a file or folder from an organism, also from a misspelt one."""
    if not isinstance(item, str) or find_organism(item):
        return isinstance(item, os.PathLike)
    return (
        (base / Path(item).expanduser()).exists()
        or bool(Path(item).suffix.strip(". "))
        or Path(item).name != item
    )


def is_gmt(path: Path) -> bool:
    """Tell whether a file holds plain gene sets."""
    with suppress(OSError, ReadError):
        return SourceFile(path.name, path.read_bytes()).kind == "gmt"
    return False


@contextmanager
def _noting(failures: list[str], source: str = "") -> Iterator[None]:
    """Let the other sources go on when one fails."""
    try:
        yield
    except ReadError as error:
        failures.append(f"{source} was left out. {error}" if source else f"{error} It was left out.")


def cache_folder() -> Path:
    import pooch

    return Path(
        os.environ.get("PROTEONB_ANNOTATIONS") or pooch.os_cache("proteonb") / "annotations"
    ).expanduser()


def _from_cache(organism: Organism, refresh: bool, failures: list[str]) -> list[Database]:
    """Give each source from the cache, after downloading those that it lacks."""
    sources: list[Database] = []
    for name, kinds in offered(organism).items():
        path = cache_folder() / organism.name / f"{name.lower().replace(' ', '-')}.npz"
        found: Sequence[Database] = ()
        with suppress(OSError, ReadError):  # A damaged file is replaced.
            found = read_compact(path.read_bytes(), str(path))._sources
        if refresh or not found:
            with _noting(failures, f"The update of {name}" if found else name):
                found = [_fetch(name, kinds, organism)]
                _keep(Annotations(organism, tuple(found)), path)
        sources += found
    return sources


def _fetch(name: str, kinds: Sequence[Kind], organism: Organism) -> Database:
    try:
        return _READERS[name][0]([download(kind, organism) for kind in kinds], organism)
    except StatusError as error:
        if (name, error.status) != (COMPLEX_PORTAL, 404) or organism.name in _KNOWN_TO_HAVE_COMPLEXES:
            raise
        return Database(name, "CC0", "", str(date.today()), {})  # It has no file for most organisms.


def _keep(annotations: Annotations, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        annotations.write(path)
    except (OSError, WriteError) as error:
        warn(
            f"The annotations could not be kept in {path.parent}, and will be downloaded again: {error}. "
            "Set PROTEONB_ANNOTATIONS to a folder that you can write to."
        )


def _files_in(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.exists():
            raise ReadError(f"There is no file or folder {path}.")
        inside = (each for each in sorted(path.rglob("[!.]*")) if each.is_file() and each.suffix != ".md")
        yield from inside if path.is_dir() else [path]


def _from_files(
    paths: Sequence[Path], organism: Organism | None, failures: list[str]
) -> tuple[Organism | None, list[Database]]:
    files, compact, own_sets = [], [], []
    for path in dict.fromkeys(_files_in(paths)):
        with _noting(failures):
            try:
                file = SourceFile(path.name, path.read_bytes())
            except OSError as error:
                raise ReadError(f"{path} could not be read: {error.strerror}.") from error
            if file.kind == "compact":
                compact.append(read_compact(file.content, file.name))
            elif file.kind == "gmt":
                collection = protein_sets(path.name.removesuffix(".gz").rsplit(".", 1)[0], read_gmt(path), {})
                own_sets.append(credited(file.name, [file], [collection]))
            else:
                files.append(file)
    organism = organism or _organism_shown(files, compact)
    sources = [source for each in compact if each._organism in (None, organism) for source in each._sources]
    if compact and not sources:
        failures.append(f"The saved annotations are not those of {organism}.")
    for name, (read, kinds) in _READERS.items():
        if not (given := [file for file in files if file.kind in kinds]):
            continue
        with _noting(failures, name):
            if name == SIGNOR:
                known = {protein for source in sources for protein in source.proteins}
                source = read_signor(given, organism, known)
            elif organism:
                source = read(given, organism)
            else:
                raise ReadError("Its files do not show the organism. Name it.")
            sources = [each for each in sources if each.name != name] + [source]
    for file in of_kind(files, "kinases"):
        with _noting(failures):
            sources.append(read_kinase_table(file, organism))
    return organism, sources + own_sets


def _organism_shown(files: Sequence[SourceFile], compact: Sequence[Annotations]) -> Organism | None:
    """Give the one organism that saved annotations, GAF files and tables of complexes are of."""
    shown = {each._organism for each in compact}
    with suppress(ReadError, StopIteration):  # Reading the file will say what is wrong with it.
        for file in of_kind(files, "gaf"):
            shown.add(find_organism(gaf_taxon(next(file.rows(15, comment="!"))[12])))
        for file in of_kind(files, "complexes"):
            shown.add(find_organism(next(file.records([])).get("Taxonomy identifier")))
    if len(found := sorted(filter(None, shown), key=str)) > 1:
        raise MethodError(f"The files hold annotations of {listing(map(str, found))}. Name the organism too.")
    return found[0] if found else None
