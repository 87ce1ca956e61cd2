"""Run every method once on a little simulated data, which fills the caches of numba and of the charts."""

import warnings

import proteonb as pn
from proteonb.pl._vega import bundle

warnings.simplefilter("ignore", pn.ProteonbWarning)
proteins = pn.datasets.simulate(n_proteins=300, replicates=3, n_batches=2).dataset
ions = pn.datasets.simulate_ions(n_ions=300).dataset
counts = pn.datasets.simulate("counts", n_proteins=300).dataset
needs_input = {"reference": {"proteins": list(proteins.features.index[:50])}}

for method in pn.methods.available():
    ds = ions if method.step == "rollup" or "protein" not in method.levels else proteins
    ds = counts if method.name == "counts" else ds
    choice = {"method": method.name, **needs_input.get(method.name, {})}
    pn.Workflow.default_for(ds, **{method.step: choice}).differential(ds)

for module in (True, False):
    bundle(module=module)
