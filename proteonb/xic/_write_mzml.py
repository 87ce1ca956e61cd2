"""Writing a simulated run as mzML."""

from __future__ import annotations

import base64
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from proteonb import __version__
from proteonb._core.files import atomic_path, write_text
from proteonb.xic._run import Run
from proteonb.xic._spectra import SIMULATED

_SECONDS = ' unitCvRef="UO" unitAccession="UO:0000010" unitName="second"'


def _term(accession: int, name: str, value: object = "", unit: str = "") -> str:
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="{name}" value="{value}"{unit}/>'


def _array(values: np.ndarray, *terms: str) -> str:
    text = base64.b64encode(zlib.compress(values.tobytes(), 1)).decode()
    return (
        f'<binaryDataArray encodedLength="{len(text)}">{"".join(terms)}{_term(1000574, "zlib compression")}'
        f"<binary>{text}</binary></binaryDataArray>"
    )


def write_runs(runs: list[Run], identifications: pd.DataFrame, folder: Path) -> tuple[list[Path], Path]:
    """Write an mzML file per run and ``identifications.tsv``, and give their paths."""
    paths = [folder / f"{run.name}.mzML" for run in runs]
    for run, path in zip(runs, paths, strict=True):
        write_mzml(run, path)
    write_text(folder / "identifications.tsv", identifications.to_csv(sep="\t", index=False))
    return paths, folder / "identifications.tsv"


def write_mzml(run: Run, path: Path) -> None:
    """Write the scans, with a note that lets `read_run` label them as simulated."""
    head = f"""<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<cvList count="2"><cv id="MS" fullName="PSI-MS" URI="http://purl.obolibrary.org/obo/ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/></cvList>
<fileDescription><fileContent>{_term(1000579, "MS1 spectrum")}<userParam name="{SIMULATED}"/></fileContent>
</fileDescription>
<softwareList count="1"><software id="proteonb" version="{__version__}"/></softwareList>
<instrumentConfigurationList count="1"><instrumentConfiguration id="none"/></instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="simulation">
<processingMethod order="0" softwareRef="proteonb"/></dataProcessing></dataProcessingList>
<run id="simulated" defaultInstrumentConfigurationRef="none">
<spectrumList count="{len(run.times)}" defaultDataProcessingRef="simulation">
"""
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(head)
        for number, time in enumerate(run.times):
            mz, heights = run.scan(number)
            parts = (
                f'<spectrum index="{number}" id="scan={number + 1}" defaultArrayLength="{len(mz)}">',
                _term(1000511, "ms level", 1),
                _term(1000127, "centroid spectrum"),
                '<scanList count="1"><scan>',
                _term(1000016, "scan start time", time, _SECONDS),
                '</scan></scanList><binaryDataArrayList count="2">',
                _array(mz.astype("<f8"), _term(1000514, "m/z array"), _term(1000523, "64-bit float")),
                _array(
                    heights.astype("<f4"), _term(1000515, "intensity array"), _term(1000521, "32-bit float")
                ),
                "</binaryDataArrayList></spectrum>\n",
            )
            file.write("".join(parts))
        file.write("</spectrumList></run></mzML>\n")
