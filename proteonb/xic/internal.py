"""What other proteonb packages may use of `xic` besides its public names. Not for users."""

from proteonb.xic._extraction import Peaks, checked_settings, heights_between, search
from proteonb.xic._identifications import Sources, gather
from proteonb.xic._isotopes import NEUTRON_SPACING, isotope_patterns
from proteonb.xic._quantify import Runs, named_runs
from proteonb.xic._ratios import REGRESSION, SCHEMES, Areas, default_contrast, runs_of
from proteonb.xic._searches import check_times
from proteonb.xic._simulate import SCAN_SECONDS, SimulatedRuns, simulate_runs, simulate_scan
from proteonb.xic._targets import Targets, prepare
from proteonb.xic._write_mzml import write_runs

__all__ = [
    "NEUTRON_SPACING",
    "REGRESSION",
    "SCAN_SECONDS",
    "SCHEMES",
    "Areas",
    "Peaks",
    "Runs",
    "SimulatedRuns",
    "Sources",
    "Targets",
    "check_times",
    "checked_settings",
    "default_contrast",
    "gather",
    "heights_between",
    "isotope_patterns",
    "named_runs",
    "prepare",
    "runs_of",
    "search",
    "simulate_runs",
    "simulate_scan",
    "write_runs",
]
