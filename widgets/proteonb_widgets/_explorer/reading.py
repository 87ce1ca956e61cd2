"""The ways in which data come into the Explorer. These run in the background."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from proteonb import datasets, io
from proteonb.analysis._grouping import describes_samples
from proteonb.analysis._input import options_read_with, read_for_analysis
from proteonb.analysis._proteome import check_proteome
from proteonb.errors import ProteonbError, ReadError
from proteonb_widgets._explorer.data import Data, TableSource
from proteonb_widgets._explorer.state import Attachment, State


def read_table(path: str, sheet: str, options: Mapping[str, Any]) -> tuple[io.Inspection | None, Data]:
    """Read a table with its sheet. Without groups, propose some from the samples' names."""
    found, given = None, dict(options)
    # A table that needs the options in order to be recognized can still be read with them.
    with suppress(ProteonbError):
        found = io.inspect(path, part=given.get("part"), encoding=given.get("encoding"))
    if found:
        offered = found.quantities.get(given.get("level", "protein")) or found.quantities.get("site", ())
        if given.get("quantity") not in offered[1:]:  # It is the default, or one of another level.
            given.pop("quantity", None)
    ds = read_for_analysis(path, sheet or None, given)
    given = ({"samples": sheet} if sheet else {}) | options_read_with(ds) | given
    arguments = "".join(f", {name}={value!r}" for name, value in given.items())
    about = f"Detected: {found.description}." if found else ""
    data = Data(
        ds,
        f"data = pn.read({path!r}{arguments})",
        Path(path).name,
        about,
        source=TableSource(path, sheet, options, found),
    )
    return found, data if ds.groups or describes_samples(ds) else data.with_proposed_groups()


def with_sheet(data: Data, path: str) -> Data:
    """Join a sheet to data that came from no table file."""
    origin = f"{data.origin}\ndata = data.with_samples(pn.io.read_samples({path!r}))"
    loaded = data.loaded.with_samples(io.read_samples(path))
    return Data(loaded, origin, data.name, data.about).with_corrections_of(data)


def example_study(name: str, title: str) -> Data:
    """Load a real study."""
    study = datasets.load(name)
    origin = f"data = pn.datasets.load({name!r}).dataset"
    return Data(study.dataset, origin, title, f"{study.description} {study.credit}", truth=study.truth)


def demo(kind: str, title: str) -> Data:
    """Simulate a study."""
    study = datasets.simulate(kind)
    origin = f"data = pn.datasets.simulate({kind!r}).dataset"
    return Data(study.dataset, origin, title, "No file: the data are simulated.", truth=study.truth)


def read_proteome(state: State, path: Path) -> Attachment:
    """Read the proteins that the sites are adjusted for. Without groups, they take the sites' sheet."""
    proteins = io.read(path)
    check_proteome(state.raw, proteins)
    unknown = proteins.sample_names.difference(state.loaded.labelled.sample_names)
    if len(unknown) and not proteins.groups:
        raise ReadError(
            f"{path.name} has samples that the sites' sheet lacks, such as {unknown[0]!r}, so their groups "
            "are unknown. Give the samples the same names in both tables."
        )
    return Attachment(path.name, proteins, f"proteins = pn.read({path.as_posix()!r})")
