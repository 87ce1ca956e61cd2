from ._live_chart import LiveChart as LiveChart
