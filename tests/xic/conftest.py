import pytest

import proteonb as pn


@pytest.fixture(scope="session")
def study():
    return pn.datasets.simulate_runs(n_ions=300, replicates=2, n_scans=600)


@pytest.fixture(scope="session")
def result(study):
    return pn.xic.quantify(study.runs, study.identifications, samples=study.samples)


@pytest.fixture(scope="session")
def bsa(shared):
    return [pn.xic.read_run(shared / "ms1" / f"BSA{number}.mzML.gz") for number in (1, 2, 3)]
