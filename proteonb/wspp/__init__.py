"""The weighted spectrum, peptide and protein model: significance from one labelled experiment.

After Navarro et al. 2014, J Proteome Res 13:1234. The charts are in `proteonb.pl.wspp`.
"""

from proteonb.wspp._alternatives import ALTERNATIVES, alternative, compare, reduced_models
from proteonb.wspp._fit import fit, intervals
from proteonb.wspp._pairs import quantify_pairs
from proteonb.wspp._replicates import Integration, fit_each, integrate
from proteonb.wspp._result import Fit
from proteonb.wspp._spectra import LABELLINGS, spectra, weights

__all__ = [
    "ALTERNATIVES",
    "LABELLINGS",
    "Fit",
    "Integration",
    "alternative",
    "compare",
    "fit",
    "fit_each",
    "integrate",
    "intervals",
    "quantify_pairs",
    "reduced_models",
    "spectra",
    "weights",
]
