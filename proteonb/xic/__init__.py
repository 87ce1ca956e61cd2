"""Label-free quantification from MS1 chromatograms, after LFQuant (Zhang et al. 2012, Proteomics 12:3475).

Reading mzML, mzXML and XML identifications needs the ``ms1`` extra. `proteonb.pl.xic` draws the results.

Examples
--------
>>> import proteonb as pn
>>> study = pn.datasets.simulate_runs(n_ions=120, replicates=2)
>>> result = pn.xic.quantify(study.runs, study.identifications, samples=study.samples)
>>> len(pn.xic.ratios(result.ions, ("B", "A")).proteins)
20
"""

from proteonb.xic._alignment import RtModel, align
from proteonb.xic._evaluation import Accuracy, Precision, accuracy, compare, precision, sweep
from proteonb.xic._identifications import read_identifications
from proteonb.xic._quantify import quantify
from proteonb.xic._ratios import Ratios, ratios
from proteonb.xic._result import Quantification
from proteonb.xic._run import Run
from proteonb.xic._spectra import read_run

__all__ = [
    "Accuracy",
    "Precision",
    "Quantification",
    "Ratios",
    "RtModel",
    "Run",
    "accuracy",
    "align",
    "compare",
    "precision",
    "quantify",
    "ratios",
    "read_identifications",
    "read_run",
    "sweep",
]
