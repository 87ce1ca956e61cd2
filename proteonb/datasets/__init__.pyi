from ._models import SimulatedRuns as SimulatedRuns
from ._models import simulate_ions as simulate_ions
from ._models import simulate_reporters as simulate_reporters
from ._models import simulate_runs as simulate_runs
from ._models import simulate_spectra as simulate_spectra
from ._proteins import KINDS as KINDS
from ._proteins import Simulation as Simulation
from ._proteins import simulate as simulate
