from . import analysis as analysis
from . import annotations as annotations
from . import assess as assess
from . import datasets as datasets
from . import errors as errors
from . import io as io
from . import ion_bias as ion_bias
from . import isobaric as isobaric
from . import methods as methods
from . import pl as pl
from . import pp as pp
from . import report as report
from . import tl as tl
from . import widgets as widgets
from . import wspp as wspp
from . import xic as xic
from .analysis import analyze as analyze
from .dataset import Dataset as Dataset
from .dataset import Step as Step
from .errors import ProteonbError as ProteonbError
from .errors import ProteonbWarning as ProteonbWarning
from .io import read as read
from .io import write as write
from .workflow import Workflow as Workflow

__version__: str
