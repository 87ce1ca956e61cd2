"""Reading the MS1 scans of mzML and mzXML files.

pyteomics decodes the arrays. Its own mzML parser is not used, as that downloads the PSI-MS vocabulary.
"""

from __future__ import annotations

import binascii
import re
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from proteonb._core.files import PathLike
from proteonb._core.messages import import_extra, listing
from proteonb.errors import ReadError
from proteonb.io._text.source import Source, reporting_damage
from proteonb.numerics import Array
from proteonb.xic import _xml
from proteonb.xic._run import Run, run_name

Scan = tuple[float, Array, Array]

_LEVEL, _MS1, _CENTROID, _PROFILE = "MS:1000511", "MS:1000579", "MS:1000127", "MS:1000128"
_TIME, _MZ, _INTENSITY, _FAIMS = "MS:1000016", "MS:1000514", "MS:1000515", "MS:1001581"
_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_DURATION = re.compile(r"-?P(?:\d+D)?T?(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.eE+-]+)S)?")
_CONVERT = 'msconvert --filter "peakPicking vendor msLevel=1-"'
_PROFILE_SPACING = 30e-6
# In the head of a file that `simulate_runs` wrote.
SIMULATED = "simulated by proteonb"


def read_run(path: PathLike, *, name: str | None = None) -> Run:
    """Read the centroided MS1 scans of an mzML or mzXML file, which may be gzipped.

    `quantify` takes paths and reads them itself. Read a run first to quantify it several times.

    Parameters
    ----------
    path
        The file. Profile spectra and truncated files are refused.
    name
        The run's name; by default the file's, without extensions.

    Examples
    --------
    >>> import tempfile, proteonb as pn
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     paths, _ = pn.datasets.simulate_runs(n_ions=20, replicates=1, n_scans=100).write(folder)
    ...     len(pn.xic.read_run(paths[0]).times)
    100
    """
    source = open_run(path)
    helpers = import_extra("pyteomics.auxiliary", "ms1", f"Reading {source.name}")
    read = _mzxml_scans if _xml.root_name(source) == "mzXML" else _mzml_scans
    faults = (KeyError, IndexError, ValueError, TypeError, binascii.Error, zlib.error)
    try:
        with reporting_damage(source.name, *faults):
            scans = read(source, helpers.BinaryDataArrayTransformer())
            return Run(
                name or run_name(path), scans, simulated=SIMULATED.encode() in next(source.chunks(4096))
            )
    except helpers.PyteomicsError as error:
        raise ReadError(f"{source.name}: {error.message} Install it, or convert without Numpress.") from error


def open_run(path: PathLike) -> Source:
    """Check that a file is there and holds spectra."""
    if re.search(r"(?i)\.(raw|d|wiff2?)[\\/]?$", str(path)):
        raise ReadError(f"{path} is in a vendor's format. Convert it to mzML with {_CONVERT}.")
    source = Source(path)
    if _xml.root_name(source) not in ("mzML", "indexedmzML", "mzXML"):
        raise ReadError(f"{source.name} is neither mzML nor mzXML. Convert the run with {_CONVERT}.")
    return source


def _mzml_scans(source: Source, decoder: Any) -> Iterator[Scan]:
    groups: dict[str, _xml.Terms] = {}
    voltages: set[str] = set()

    def terms(element: _xml.Element) -> _xml.Terms:
        found = _xml.terms(element)
        for reference in element.iterchildren("{*}referenceableParamGroupRef"):
            found |= groups[reference.get("ref")]
        return found

    for kind, element in _xml.records(source, "referenceableParamGroup", "spectrum", "chromatogram"):
        if kind == "referenceableParamGroup":
            groups[element.get("id")] = {key: dict(term) for key, term in _xml.terms(element).items()}
        if kind != "spectrum":
            continue
        facts = terms(element)
        if not (facts[_LEVEL]["value"] == "1" if _LEVEL in facts else _MS1 in facts):
            continue
        for scan in _xml.children(element, "scan")[:1]:
            facts |= terms(scan)
        if _TIME not in facts:
            raise ReadError(
                f"{source.name} gives no time for the scan {element.get('id')!r}. Convert it again."
            )
        if _FAIMS in facts:
            _check_one_voltage(source, voltages, facts[_FAIMS]["value"])
        arrays = {}
        for array in _xml.children(element, "binaryDataArray"):
            described = terms(array)
            if any("mobility" in term.get("name", "") for term in described.values()):
                raise ReadError(f"{source.name} has an ion mobility axis. Convert it with that axis summed.")
            for role in {_MZ, _INTENSITY} & described.keys():
                arrays[role] = _decode(source, decoder, array.findtext("{*}binary"), described)
        mz, intensity = (arrays[role] if arrays else np.empty(0) for role in (_MZ, _INTENSITY))
        _check_centroided(source, True if _CENTROID in facts else False if _PROFILE in facts else None, mz)
        yield _xml.seconds(facts[_TIME]), mz, intensity


def _decode(source: Source, decoder: Any, text: str | None, described: _xml.Terms) -> Array:
    if not text:
        return np.empty(0)
    names = [term.get("name", "") for term in described.values()]
    packings = sorted(name for name in names if "compression" in name and name != "no compression")
    packing = " followed by ".join(packings) or None
    if packing and packing not in decoder.compression_type_map:
        raise ReadError(f"{source.name} uses {packing}, which cannot be read. Convert it with zlib instead.")
    types = [dtype for term, dtype in _TYPES.items() if term in described]
    return decoder.decode_data_array(text, packing, np.dtype(types[0]))


def _mzxml_scans(source: Source, decoder: Any) -> Iterator[Scan]:
    centroided = None
    voltages: set[str] = set()
    # A scan's peaks end before the scans nested in it, so they carry the work; the scans are only let go.
    for kind, element in _xml.records(source, "dataProcessing", "peaks", "scan"):
        if kind == "dataProcessing":
            centroided = _flag(element.get("centroided")) or centroided
        if kind != "peaks" or (scan := element.getparent()).get("msLevel") != "1":
            continue
        duration = _DURATION.fullmatch(scan.get("retentionTime", ""))
        if not duration:
            raise ReadError(f"{source.name} gives no time for the scan {scan.get('num')}. Convert it again.")
        if voltage := scan.get("compensationVoltage"):
            _check_one_voltage(source, voltages, voltage)
        if element.get("contentType", "m/z-int") != "m/z-int":
            raise ReadError(f"{source.name} does not store m/z and intensity in pairs. Convert it to mzML.")
        packing = "zlib compression" if element.get("compressionType") == "zlib" else None
        dtype = np.dtype(">f8" if element.get("precision") == "64" else ">f4")
        pairs = np.empty((0, 2))
        if element.text and scan.get("peaksCount") != "0":
            pairs = decoder.decode_data_array(element.text, packing, dtype).reshape(-1, 2)
        declared = _flag(scan.get("centroided"))
        _check_centroided(source, centroided if declared is None else declared, pairs[:, 0])
        hours, minutes, seconds = (float(part or 0) for part in duration.groups())
        yield 3600 * hours + 60 * minutes + seconds, pairs[:, 0], pairs[:, 1]


def _flag(text: str | None) -> bool | None:
    return None if text is None else text in ("1", "true")


def _check_centroided(source: Source, declared: bool | None, mz: Array) -> None:
    """Trust the file. Where it is silent, a profile shows in points that lie closer than peaks can."""
    if declared is None:
        declared = len(mz) < 100 or bool(np.median(np.diff(np.sort(mz)) / mz[1:]) > _PROFILE_SPACING)
    if not declared:
        raise ReadError(f"{source.name} holds profile MS1 spectra. Centroid them first, as with {_CONVERT}.")


def _check_one_voltage(source: Source, voltages: set[str], voltage: str) -> None:
    voltages.add(voltage)
    if len(voltages) > 1:
        raise ReadError(
            f"{source.name} alternates the FAIMS voltages {listing(sorted(voltages))}, whose scans cannot "
            "share a chromatogram. Split it into one file per voltage."
        )
