import pandas as pd
import pytest

import proteonb as pn


@pytest.fixture(scope="session")
def cptac(shared):
    """CPTAC study 6, and which of its ions were spiked."""
    ds = pn.read(shared / "ions" / "CPTAC_Progenesis_label_free_mzq.mzTab", level="ion")
    ds = ds.with_samples(pd.DataFrame({"sample": ds.samples.index, "group": list("BBBCCCDDDEEE")}))
    return ds, ds.features["protein"].str.contains("ups")


@pytest.fixture(scope="session")
def study():
    return pn.datasets.simulate_ions()
