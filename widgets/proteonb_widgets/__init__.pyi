from ._ion_bias import IonBiasViewer as IonBiasViewer
from ._live_chart import LiveChart as LiveChart
from ._table import LiveTable as LiveTable
from ._xic import XicViewer as XicViewer
