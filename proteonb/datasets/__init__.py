"""Simulated data with known truth. Every Dataset made here says that it is simulated."""

from proteonb.datasets._proteins import KINDS, Simulation, simulate

__all__ = ["KINDS", "Simulation", "simulate"]
