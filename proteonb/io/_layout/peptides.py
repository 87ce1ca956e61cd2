"""Peptide sequences as programs write them."""

from __future__ import annotations

import re

_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*]|\{[^{}]*}")
_FLANKS = re.compile(r"^(?:\[[A-Z-]+]|[A-Z-])\.(.+)\.(?:\[[A-Z-]+]|[A-Z-])$")
# mzTab's "3-UNIMOD:35", Proteome Discoverer's "M3(Oxidation)" and Progenesis's "[3] Oxidation (M)".
_SITES = (
    re.compile(r"(?:^|,)\s*(\d+)(?:\[[^]]*])?-((?:UNIMOD|MOD|CHEMMOD):[^,|]+)", re.IGNORECASE),
    re.compile(r"(?:^|;)\s*(?:[A-Z](?=\d))?(\d+|N-Term|C-Term)(?:\(Prot\))?\(([^;]+)\)", re.IGNORECASE),
    re.compile(r"(?:^|\|)\s*\[(\d+|N-term|C-term)] ([^|]+)", re.IGNORECASE),
)


def bare_sequence(written: str) -> str:
    """Keep the residues alone.

    Examples
    --------
    >>> [bare_sequence(text) for text in ("_(Acetyl (N-term))AM(ox)K_", "[K].aPEk.[R]", "n[43]C[+57]K")]
    ['AMK', 'APEK', 'CK']
    """
    if written.isalpha():
        return written.upper()
    written = re.sub(r"^n(?=\[)|c(?=\[[^]]*]$)", "", _FLANKS.sub(r"\1", written))
    removed = 1
    while removed:
        written, removed = _BRACKETS.subn("", written)
    return re.sub("[^A-Z]", "", written.upper())


def place_modifications(sequence: str, modifications: str) -> str:
    """Write a list of modifications into a sequence, as ProForma does. Unplaced ones go before a "?".

    Examples
    --------
    >>> place_modifications("AMK", "0-UNIMOD:1,2-UNIMOD:35"), place_modifications("AMK", "K3(TMT6plex)")
    ('[UNIMOD:1]-AM[UNIMOD:35]K', 'AMK[TMT6plex]')
    """
    if modifications.lower() in ("", "0", "nan", "unmodified"):
        return sequence
    sites = next(filter(None, (pattern.findall(modifications) for pattern in _SITES)), [])
    if len(sites) < len(re.findall(r"MOD:", modifications)) or not sites:
        return f"[{modifications.replace('[', '(').replace(']', ')')}]?{sequence}"
    tags = [""] * (len(sequence) + 2)
    for site, name in sites:
        at = min(int(site), len(tags) - 1) if site.isdecimal() else 0 if site[0] in "Nn" else -1
        tags[at] += f"[{name.strip()}]"
    residues = "".join(residue + tag for residue, tag in zip(sequence, tags[1:-1], strict=True))
    return "-".join(filter(None, [tags[0], residues, tags[-1]]))
