from ._live_chart import LiveChart as LiveChart
from ._table import LiveTable as LiveTable
