"""Downloading the sources' files. A request names the organism, and holds nothing of the user's data."""

from __future__ import annotations

import io
from contextlib import suppress
from datetime import date
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING

from proteonb import __version__
from proteonb._core.network import why_unreachable
from proteonb.annotations._files import Kind, SourceFile
from proteonb.annotations._organisms import Organism
from proteonb.annotations._sources import COMPLEX_PORTAL, GO, REACTOME, SIGNOR
from proteonb.errors import ReadError
from proteonb.numerics.progress import current_listener

if TYPE_CHECKING:
    from requests import Response

ADDRESSES: dict[Kind, str] = {
    "ontology": "https://purl.obolibrary.org/obo/go/go-basic.obo",
    "gaf": "https://current.geneontology.org/annotations/gaf/{code}-uniprot.gaf.gz",
    "uniprot": "https://rest.uniprot.org/uniprotkb/stream?query={query}&format=tsv&compressed=true"
    "&fields=accession,id,gene_primary,gene_names,protein_name,go_id,xref_refseq",
    "reactome": "https://reactome.org/download/current/UniProt2Reactome.txt",
    "pathway names": "https://reactome.org/download/current/ReactomePathways.txt",
    "pathway tree": "https://reactome.org/download/current/ReactomePathwaysRelation.txt",
    "complexes": "https://ftp.ebi.ac.uk/pub/databases/intact/complex/current/complextab/{taxon}.tsv",
    "signor": "https://signor.uniroma2.it/getData.php?organism={taxon}",
}
_TIMEOUT_SECONDS = (10, 120)  # To connect, and between two packets. SIGNOR builds its table on request.
_KILOBYTE = 1000


class StatusError(ReadError):
    """A server answered with an error."""

    def __init__(self, address: str, status: int) -> None:
        super().__init__(f"{address} answered with the error {status}.")
        self.status = status


def offered(organism: Organism) -> dict[str, tuple[Kind, ...]]:
    """Give the sources that cover an organism, with the files that each needs."""
    sources: dict[str, tuple[Kind, ...]] = {GO: ("gaf" if organism.code else "uniprot", "ontology")}
    if organism.species:
        sources[REACTOME] = ("reactome", "pathway names", "pathway tree")
    if organism.taxon:
        sources[COMPLEX_PORTAL] = ("complexes",)
    if organism.name in ("human", "mouse", "rat"):
        sources[SIGNOR] = ("signor",)
    return sources


def download(kind: Kind, organism: Organism) -> SourceFile:
    """Fetch a file, and make sure that it is of the kind that was asked for."""
    query = f"organism_id:{organism.taxon}" if organism.taxon else f"proteome:{organism.name}"
    address = ADDRESSES[kind].format(code=organism.code, taxon=organism.taxon, query=query)
    try:
        file = _get(address)[0]
    except StatusError as error:
        if (kind, error.status) != ("uniprot", 429):
            raise
        file = _get_pages(address.replace("/stream?", "/search?size=500&"))
    if file.kind != kind:
        raise ReadError(f"{address} has a new layout.")
    return file


def _get_pages(address: str) -> SourceFile:
    """Fetch a table from UniProt page by page, which it allows when it is too busy to send it whole."""
    first, following = _get(address)
    lines = list(first.lines())
    while following:
        page, following = _get(following)
        lines += [line for line in page.lines() if line != lines[0]]
    return SourceFile(address, "\n".join(lines).encode(), first.retrieved, first.release)


def _get(address: str) -> tuple[SourceFile, str | None]:
    """Give what an address holds, and the address of its next page."""
    import pooch

    content, responses = io.BytesIO(), list["Response"]()
    bar = _Progress(f"Downloading {address.partition('?')[0].rpartition('/')[2]}")
    downloader = pooch.HTTPDownloader(
        progressbar=bar,
        chunk_size=2**16,
        timeout=_TIMEOUT_SECONDS,
        headers={"User-Agent": f"proteonb/{__version__}"},  # GO refuses Python's own.
        hooks={"response": lambda response, **_: responses.append(response)},
    )
    try:
        downloader(address, content, None)
    except OSError as error:
        if not responses or responses[-1].is_redirect:
            raise ReadError(f"{address} could not be reached; {why_unreachable(error)}.") from error
        if not responses[-1].ok:
            raise StatusError(address, responses[-1].status_code) from error
        raise ReadError(f"The download of {address} broke off.") from error
    finally:
        bar.close()
    headers = responses[-1].headers
    # Older versions of urllib3 return a cut file without complaint.
    if "Content-Encoding" not in headers and content.tell() < bar.total:
        raise ReadError(f"The download of {address} broke off.")
    release = headers.get("X-UniProt-Release", "")
    with suppress(ValueError):
        release = release or str(parsedate_to_datetime(headers.get("Last-Modified", "")).date())
    file = SourceFile(address, content.getvalue(), str(date.today()), release)
    return file, responses[-1].links.get("next", {}).get("url")


class _Progress:
    """The bar that pooch moves. It reports to a widget's listener if there is one, and else through tqdm."""

    def __init__(self, label: str) -> None:
        from tqdm import tqdm

        self.total, self._done, self._label, self._listener = 0, 0, label, current_listener()
        self._bar = tqdm(
            desc=label, unit="B", unit_scale=True, leave=False, delay=0.5, disable=bool(self._listener)
        )

    def update(self, n_bytes: int) -> None:
        self._done += n_bytes
        self._bar.total = self.total or None
        self._bar.update(n_bytes)
        if self._listener:
            self._listener(self._label, self._done // _KILOBYTE, self.total // _KILOBYTE or None)

    def reset(self) -> None:
        self._done = 0

    def close(self) -> None:
        self._bar.close()
