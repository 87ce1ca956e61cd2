"""An h5ad file that was damaged is refused, and one that was edited is not."""

import gzip

import anndata
import h5py
import pytest

import proteonb as pn
from proteonb.errors import ReadError


@pytest.fixture
def stored(tmp_path):
    pn.datasets.simulate(n_proteins=60).dataset.write(tmp_path / "data.h5ad")
    return tmp_path / "data.h5ad"


def test_any_changed_byte_of_an_h5ad_is_noticed(stored):
    sound = stored.read_bytes()
    damaged = [sound[:-600] + bytes(600)]
    for at in [*range(8, len(sound), 397), len(sound) - 40, len(sound) - 1]:
        damaged.append(sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :])
    for content in [*damaged, gzip.compress(damaged[9])]:
        stored.write_bytes(content)
        with pytest.raises(ReadError, match="does not match its checksum"):
            pn.read(stored)


def test_other_programs_open_and_change_an_h5ad(stored):
    assert anndata.read_h5ad(stored).shape == (8, 60)
    with h5py.File(stored, "r+") as file:
        file["X"][0, 0] = file["layers/raw"][0, 0] = 5.0
    assert pn.read(stored).to_numpy()[0, 0] == 5.0


def test_a_lack_of_memory_is_named(stored, monkeypatch):
    def too_large(*_):
        raise MemoryError

    monkeypatch.setattr("proteonb.io._h5ad.read_elem", too_large)
    with pytest.raises(ReadError, match="not enough memory"):
        pn.read(stored)
