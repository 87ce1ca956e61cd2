"""Streaming the records of an XML file, without entities, schemas or the network."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from proteonb._core.messages import import_extra
from proteonb.errors import ReadError
from proteonb.io._text.source import Source, reporting_damage

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

Terms = dict[str, Mapping[str, str]]  # The attributes of vocabulary terms, by accession.
_PROLOGUE_BYTES = 1 << 16


def root_name(source: Source) -> str:
    """Name the file's outermost element, or give "" if it is not XML."""
    start = next(source.chunks(_PROLOGUE_BYTES)).decode(source.encoding or "latin-1", errors="ignore")
    start = re.sub(r"(?s)<\?.*?\?>|<!--.*?-->", "", start).lstrip("\ufeffï»¿ \t\r\n")
    if start.startswith("<!DOCTYPE"):
        raise ReadError(
            f"{source.name} declares a document type, which can pull in other files and which no spectrum "
            "or identification format uses. Export it again."
        )
    match = re.match(r"<(?:\w+:)?(\w+)", start)
    return match[1] if match else ""


def records(source: Source, *names: str) -> Iterator[tuple[str, Element]]:
    """Yield the elements of these names as they end. Each is emptied once the next is asked for."""
    etree = import_extra("lxml.etree", "ms1", f"Reading {source.name}")
    parser = etree.XMLPullParser(
        tag=[f"{{*}}{name}" for name in names],
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        huge_tree=True,  # One spectrum can pass the default limit of 10 MB of text.
    )
    with reporting_damage(source.name, etree.XMLSyntaxError):
        for chunk in source.chunks():
            parser.feed(chunk)
            for _, element in parser.read_events():
                yield local_name(element), element
                element.clear()
                previous = element.getprevious()
                if previous is not None and previous.tag == element.tag:
                    element.getparent().remove(previous)
        parser.close()


def local_name(element: Element) -> str:
    """Give an element's name without its namespace."""
    return str(element.tag).rpartition("}")[2]


def children(element: Element, name: str) -> list[Element]:
    """List an element's descendants of one name, in any namespace."""
    return list(element.iter(f"{{*}}{name}"))


def terms(element: Element) -> Terms:
    """Give the attributes of an element's own vocabulary terms, by accession."""
    return {term.get("accession"): term.attrib for term in element.iterchildren("{*}cvParam")}


def seconds(term: Mapping[str, str]) -> float:
    """Read a time that carries its unit."""
    unit = term.get("unitAccession", ""), term.get("unitName", "")
    in_minutes = unit[0] in ("UO:0000031", "MS:1000038") or unit[1].startswith("min")
    return float(term["value"]) * (60 if in_minutes else 1)
