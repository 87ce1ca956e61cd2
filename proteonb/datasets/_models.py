"""The simulators of the published models, each of which lives in its model's folder."""

from proteonb.ion_bias.internal import simulate_ions
from proteonb.isobaric.internal import simulate_reporters
from proteonb.wspp.internal import SimulatedPairs, simulate_pairs, simulate_spectra
from proteonb.xic.internal import SimulatedRuns, simulate_runs

__all__ = [
    "SimulatedPairs",
    "SimulatedRuns",
    "simulate_ions",
    "simulate_pairs",
    "simulate_reporters",
    "simulate_runs",
    "simulate_spectra",
]
