"""Time pyOpenMS on the BSA runs, after reading. `xic.py` runs this in the peer's own interpreter."""

import gzip
import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

import pyopenms as oms


def quantify(folder, name, scratch):
    """Give the seconds that one run takes, and its number of features."""
    unzipped = Path(scratch) / f"{name}.mzML"
    unzipped.write_bytes(gzip.decompress((folder / f"{name}.mzML.gz").read_bytes()))
    reader, spectra = oms.MzMLFile(), oms.MSExperiment()
    options = reader.getOptions()
    options.setMSLevels([1])
    reader.setOptions(options)
    reader.load(str(unzipped), spectra)
    proteins, peptides = [], oms.PeptideIdentificationList()
    oms.IdXMLFile().load(str(folder / f"{name}_OMSSA.idXML"), proteins, peptides)
    finder, features = oms.FeatureFinderIdentificationAlgorithm(), oms.FeatureMap()
    finder.setMSData(spectra)
    start = time.perf_counter()
    finder.run(peptides, proteins, features)
    return time.perf_counter() - start, features.size()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rounds = [[quantify(Path(sys.argv[1]), f"BSA{n}", scratch) for n in (1, 2, 3)] for _ in range(4)]
    # The first round loads the peer's tables of elements and modifications.
    seconds = statistics.median(sum(taken for taken, _ in runs) for runs in rounds[1:])
    found = {"version": oms.__version__, "seconds": seconds, "features": sum(n for _, n in rounds[0])}
    Path(sys.argv[2]).write_text(json.dumps(found))
