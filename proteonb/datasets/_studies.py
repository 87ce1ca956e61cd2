"""Real example studies. Their files belong to their authors, and are fetched on first use."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.files import PathLike
from proteonb._core.history import Step
from proteonb._core.messages import check_choice, counted
from proteonb.dataset import Dataset
from proteonb.datasets._download import PublicFile, fetch
from proteonb.io import read

_Loaded = tuple[Dataset, pd.DataFrame | None]


@dataclass(frozen=True, repr=False)
class Study:
    """A real study. `load` makes it.

    Attributes
    ----------
    dataset
        The data, with their sample sheet.
    contrast
        A comparison to start with.
    truth
        The changed proteins, as ``truth=`` of `proteonb.assess.evaluate` takes them; None if not known.
    description, credit
        What was measured, and whom to credit for it.
    """

    dataset: Dataset
    contrast: tuple[str, str]
    truth: pd.DataFrame | None
    description: str
    credit: str

    def __repr__(self) -> str:
        return f"{self.description}\n{self.credit}\n{self.dataset!r}"


def _sheet(samples: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    rows = [(sample, group) for group, members in samples.items() for sample in members]
    return pd.DataFrame(rows, columns=["sample", "group"])


def _three_species(path: Path) -> _Loaded:
    mixtures = ("Alpha", "Beta", "Gamma")
    runs = {
        group: [f"LFQ_Orbitrap_AIF_Condition_{group}_Sample_{name}_01" for name in mixtures] for group in "AB"
    }
    ds = read(path, _sheet(runs))
    # The species ends each protein's name, as in ALBU_HUMAN. A group of several species has no one truth.
    names = pd.read_csv(path, sep="\t", index_col="Protein.Group")["Protein.Names"].reindex(ds.ids)
    species = names.map(lambda text: ";".join(sorted({name.rpartition("_")[2] for name in text.split(";")})))
    expected = species.map({"HUMAN": 0.0, "YEAST": -1.0, "ECOLI": 2.0})
    ds = ds.select(expected.notna().to_numpy() & ds.observed_mask().any(axis=1))
    truth = pd.DataFrame({"expected_log2fc": expected, "species": species}).loc[ds.ids]
    return ds, truth[truth["expected_log2fc"] != 0]


def _ups1_in_yeast(path: Path) -> _Loaded:
    amounts = {f"{amol}amol": amol for amol in (50, 125, 250, 500, 2500, 5000, 12500, 25000, 50000)}
    ds = read(
        path, _sheet({group: [f"{group}_{n}" for n in (1, 2, 3)] for group in amounts}), quantity="iBAQ"
    )
    headers = pd.read_csv(path, sep="\t", usecols=["Protein IDs", "Fasta headers"], index_col="Protein IDs")
    is_spike = headers["Fasta headers"].reindex(ds.ids).str.contains("_HUMAN_UPS", na=False)
    return ds, pd.DataFrame({f"amount_{group}": amol for group, amol in amounts.items()}, ds.ids[is_spike])


def _counted_pulldowns(path: Path) -> _Loaded:
    numbers = {"RBC_ctrl": (1, 2, 3), "Adnp": (4, 5, 6), "Chd4BF": (7, 8, 9)}
    runs = {group: [f"{group}_IP0{number}" for number in own] for group, own in numbers.items()}
    return read(path, _sheet(runs), quantity="MS/MS count"), None


def _unc13a_pulldown(path: Path) -> _Loaded:
    runs = {group: [f"{group}_{number}" for number in range(1, 7)] for group in ("Control", "UNC13A_WT")}
    return read(path, _sheet(runs)), None


def _media_and_exosomes(path: Path) -> _Loaded:
    # The samples' names stand above the header. Four of the eleven channels are empty.
    channels = {"126C": "Media_2.1", "129N": "Media_2.2", "131N": "Media_3.2"}
    channels |= {"127C": "Exo_2.1", "128C": "Exo_2.2", "129C": "Exo_3.1", "130C": "Exo_3.2"}
    table = pd.read_csv(path, sep="\t", skiprows=4, nrows=5427, thousands=",", index_col="Accession")
    flagged = table["Filter"].fillna("").str.strip() != ""
    values = table.loc[~flagged, [f"TotInt_{channel}_KUR1502" for channel in channels]]
    values = values.set_axis(list(channels.values()), axis=1)
    n_placeholders = int((values == 150).to_numpy().sum())  # PAW writes 150 for a reporter that it never saw.
    sheet = pd.DataFrame(
        {"sample": values.columns, "group": values.columns.str[:-4], "channel": list(channels)}
    )
    features = table.loc[~flagged, ["Description", "PSMs_Used_KUR1502"]].set_axis(
        ["description", "n_psms"], axis=1
    )
    info = {"source": path.name, "quantity": "summed reporter intensity"}
    ds = Dataset.from_frame(values.replace(150, np.nan), sheet, features=features, info=info)
    summary = (
        f"Dropped {counted(int(flagged.sum()), 'row')} flagged as decoy, contaminant or without reporters, "
        f"and 4 empty channels. Took {counted(n_placeholders, 'placeholder')} of 150 as missing."
    )
    return layers.with_steps(ds, Step("read", "paw", summary)), None


@dataclass(frozen=True)
class _Example:
    description: str
    authors: str
    contrast: tuple[str, str]
    read: Callable[[Path], _Loaded]
    file: PublicFile

    @property
    def credit(self) -> str:
        return (
            f"{self.authors}. From github.com/{self.file.repository}, under its {self.file.licence} licence."
        )


_EXAMPLES = {
    "dia": _Example(
        "Human, yeast and E. coli in two known mixtures, three of each; DIA, by DIA-NN.",
        "Van Puyvelde et al. 2022 (PXD028735), processed by the authors of einprot",
        ("B", "A"),
        _three_species,
        PublicFile(
            "fmicompbio/einprot",
            "2235ab648acad5a2c6434f16ef3bde02daa1319d",
            "inst/extdata/diann_example/PXD028735.pg_matrix.tsv",
            "af4ea3dad878ff3cccb10599fa5734707d5bc0c75186051cafa5c81faa6ba5bb",
            1_142_314,
            "MIT",
        ),
    ),
    "intensity": _Example(
        "UPS1 proteins in yeast at nine amounts, three runs of each; iBAQ, by MaxQuant.",
        "Ramus et al. 2016 (PXD001819), processed by the author of wrProteo",
        ("25000amol", "12500amol"),
        _ups1_in_yeast,
        PublicFile(
            "cran/wrProteo",
            "b8a398d002a200db3252983300246167a2d47f23",
            "inst/extdata/proteinGroups.txt.gz",
            "33c0bcd1ceaf3819d472cda4c2c34ba18dbade5a8ff2b7d5eb24b5cc5ed2a359",
            1_094_983,
            "GPL-3",
        ),
    ),
    "counts": _Example(
        "Pull-downs of Adnp and Chd4 and a control, three of each; spectral counts, by MaxQuant.",
        "The example data of einprot",
        ("Adnp", "RBC_ctrl"),
        _counted_pulldowns,
        PublicFile(
            "fmicompbio/einprot",
            "2235ab648acad5a2c6434f16ef3bde02daa1319d",
            "inst/extdata/mq_example/1356_proteinGroups.txt",
            "a49a2d8ed37553c696f4b594247fcf46c3439c6114750ae43a32202c2343259f",
            1_260_056,
            "MIT",
        ),
    ),
    "pulldown": _Example(
        "Six pull-downs named UNC13A_WT and six controls; by Spectronaut.",
        "The example data of NIH CARD's ProtPipe",
        ("UNC13A_WT", "Control"),
        _unc13a_pulldown,
        PublicFile(
            "NIH-CARD/ProtPipe",
            "c2ed4cd946edccd5da5817ce69bab2f19d1552e2",
            "EXAMPLES/APMS/APMS.csv",
            "77345cb0c31c6fce1f99c61a22af3977857d5bd3d372410cd7bc08d5f2c1282c",
            489_529,
            "MIT",
        ),
    ),
    "tmt": _Example(
        "Mouse proteins in four exosome and three media samples; one TMT plex, by PAW.",
        "The experiment KUR1502, processed by P. Wilmarth",
        ("Exo", "Media"),
        _media_and_exosomes,
        PublicFile(
            "pwilmart/MaxQuant_and_PAW",
            "efde9e62b1eb0d67316ae92f84ba96d7c5c6e1b3",
            "PAW_results/grouped_protein_summary_TMT_8.txt",
            "36fd439bdadbc8e17650e848e75910f2c5b1323d93521e2f2425f74bf4952371",
            1_342_651,
            "MIT",
        ),
    ),
}


def studies() -> pd.DataFrame:
    """List the real studies that `load` gives, with each one's credit, size and address.

    Examples
    --------
    >>> import proteonb as pn
    >>> list(pn.datasets.studies().index)
    ['dia', 'intensity', 'counts', 'pulldown', 'tmt']
    """
    rows = [
        (each.description, each.credit, round(each.file.size / 1e6, 1), each.file.url)
        for each in _EXAMPLES.values()
    ]
    return pd.DataFrame(
        rows, pd.Index(list(_EXAMPLES), name="name"), ["description", "credit", "megabytes", "url"]
    )


def load(name: str, *, folder: PathLike | None = None) -> Study:
    """Load a real study with its sample sheet, its credit, and its truth where that is known.

    The first call downloads one file, checks it against its checksum, and keeps it in your cache folder.

    Parameters
    ----------
    name
        ``"dia"``, ``"intensity"``, ``"counts"``, ``"pulldown"`` or ``"tmt"``; `studies` describes them.
    folder
        A folder that holds a copy of the file, in place of the download. The default is the environment's
        ``PROTEONB_STUDIES``, if that is set.

    Examples
    --------
    ``pn.datasets.load("dia").dataset`` is the usual call. With a folder, nothing is downloaded:

    >>> import proteonb as pn
    >>> pn.datasets.load("pulldown", folder="an_empty_folder")
    Traceback (most recent call last):
    proteonb.errors.ReadError: an_empty_folder has no copy of APMS.csv. Save https://... there, unchanged.
    """
    check_choice("study", name, _EXAMPLES)
    example = _EXAMPLES[name]
    ds, truth = example.read(fetch(example.file, folder))
    ds = layers.with_state(ds, info=ds.info | {"source": example.file.name, "credit": example.credit})
    return Study(ds, example.contrast, truth, example.description, example.credit)
