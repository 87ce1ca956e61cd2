import pytest

import proteonb as pn


@pytest.fixture(scope="module")
def ds():
    return pn.datasets.simulate("intensity", n_proteins=300, n_batches=2).dataset


@pytest.fixture
def explorer(ds):
    explorer = pn.widgets.Explorer(ds)
    yield explorer
    explorer.wait()
