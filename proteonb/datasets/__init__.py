"""Simulated data with known truth. Every Dataset made here says that it is simulated."""

from proteonb.datasets._ions import simulate_ions
from proteonb.datasets._labelled import simulate_reporters, simulate_spectra
from proteonb.datasets._proteins import KINDS, Simulation, simulate
from proteonb.datasets._runs import SimulatedRuns, simulate_runs

__all__ = [
    "KINDS",
    "SimulatedRuns",
    "Simulation",
    "simulate",
    "simulate_ions",
    "simulate_reporters",
    "simulate_runs",
    "simulate_spectra",
]
