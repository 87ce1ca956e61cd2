"""The simulators of the published models, each of which lives in its model's folder."""

from proteonb.ion_bias._simulate import simulate_ions
from proteonb.isobaric._simulate import simulate_reporters
from proteonb.wspp._simulate import simulate_spectra
from proteonb.wspp._simulate_pairs import SimulatedPairs, simulate_pairs
from proteonb.xic._simulate import SimulatedRuns, simulate_runs

__all__ = [
    "SimulatedPairs",
    "SimulatedRuns",
    "simulate_ions",
    "simulate_pairs",
    "simulate_reporters",
    "simulate_runs",
    "simulate_spectra",
]
