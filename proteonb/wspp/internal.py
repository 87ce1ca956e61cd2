"""What other proteonb packages may use of `wspp` besides its public names. Not for users."""

from proteonb.wspp._alternatives import TITLES, has_intensities, intensities, stabilized_ratios
from proteonb.wspp._fit import check_fit
from proteonb.wspp._model import robust_variance
from proteonb.wspp._simulate import simulate_spectra
from proteonb.wspp._simulate_pairs import SimulatedPairs, simulate_pairs

__all__ = [
    "TITLES",
    "SimulatedPairs",
    "check_fit",
    "has_intensities",
    "intensities",
    "robust_variance",
    "simulate_pairs",
    "simulate_spectra",
    "stabilized_ratios",
]
