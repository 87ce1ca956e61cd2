"""The best match of each spectrum in idXML, mzIdentML and pepXML."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from proteonb._core.chemistry import BY_NAME, PROTON, fold_name
from proteonb._core.peptides import SITE_MASSES
from proteonb.errors import ReadError
from proteonb.io._text.source import Source, reporting_damage
from proteonb.xic import _xml
from proteonb.xic._xml import children

Match = dict[str, Any]

_COLUMNS = ["run", "modified_sequence", "charge", "rt", "mz", "protein", "q_value", "decoy", "rejected"]
_TIMES = ("MS:1000016", "MS:1000894", "MS:1001114")
_Q_VALUES = ("MS:1002354", "MS:1002054", "MS:1001491", "MS:1001868")
_TRUE = ("true", "1")


def read_matches(source: Source) -> tuple[pd.DataFrame, str]:
    """Give the matches and the format's name."""
    root = _xml.root_name(source)
    if root not in _READERS:
        raise ReadError(f"{source.name} is XML, but not idXML, mzIdentML or pepXML. Export one of those.")
    name, read = _READERS[root]
    with reporting_damage(source.name, KeyError, IndexError, ValueError, TypeError):
        matches = pd.DataFrame(read(source), columns=[*_COLUMNS, "error_probability"])
    errors = matches.pop("error_probability").astype(float)
    if errors.notna().any():
        # The share of false matches among the best is the mean of their error probabilities.
        ranked = errors.fillna(1.0).sort_values()
        matches["q_value"] = ranked.expanding().mean().groupby(ranked).transform("max")
    return matches, name


def _number(text: str | None) -> float:
    return float(text) if text else np.nan


def _user_params(element: _xml.Element) -> dict[str, str]:
    return {param.get("name"): param.get("value") for param in element.iterchildren("{*}UserParam")}


def _spelled(sequence: Sequence[str], tags: Sequence[tuple[int, str]]) -> str:
    parts = ["", *sequence, "-"]
    for place, tag in tags:
        parts[place] += f"[{tag}]"
    return "".join(parts).rstrip("-")


def _idxml(source: Source) -> Iterator[Match]:
    accessions: dict[str, str] = {}
    runs = [source.name]
    for kind, element in _xml.records(source, "ProteinIdentification", "PeptideIdentification"):
        if kind == "ProteinIdentification":
            accessions |= {hit.get("id"): hit.get("accession") for hit in children(element, "ProteinHit")}
            runs = (_user_params(element).get("spectra_data", "").strip("[] ") or source.name).split(",")
        elif hits := children(element, "PeptideHit"):
            choose = max if element.get("higher_score_better") in _TRUE else min
            hit = choose(hits, key=lambda hit: float(hit.get("score")))
            notes = _user_params(hit)
            is_q_value = fold_name(element.get("score_type", "")) in ("qvalue", "fdr")
            yield {
                "run": runs[int(_user_params(element)["id_merge_index"]) if len(runs) > 1 else 0],
                "modified_sequence": hit.get("sequence"),
                "charge": _number(hit.get("charge")),
                "rt": _number(element.get("RT")),
                "mz": _number(element.get("MZ")),
                "protein": ";".join(accessions[key] for key in hit.get("protein_refs", "").split()),
                "q_value": _number(hit.get("score") if is_q_value else notes.get("q-value")),
                "decoy": notes.get("target_decoy") == "decoy",
                "rejected": False,
            }


def _mzid(source: Source) -> Iterator[Match]:
    known: dict[tuple[str, str], Any] = {}
    kinds = ("DBSequence", "Peptide", "PeptideEvidence", "SpectraData", "SpectrumIdentificationResult")
    for kind, element in _xml.records(source, *kinds):
        if kind != "SpectrumIdentificationResult":
            known[kind, element.get("id")] = (
                _mzid_peptide(element) if kind == "Peptide" else dict(element.attrib)
            )
        elif items := children(element, "SpectrumIdentificationItem"):
            item = min(items, key=lambda item: int(item.get("rank", 1)))
            terms = _xml.terms(element) | _xml.terms(item)
            references = children(item, "PeptideEvidenceRef")
            evidence = [known["PeptideEvidence", ref.get("peptideEvidence_ref")] for ref in references]
            targets = [found for found in evidence if found.get("isDecoy") not in _TRUE]
            yield {
                "run": known["SpectraData", element.get("spectraData_ref")]["location"],
                "modified_sequence": known["Peptide", item.get("peptide_ref") or evidence[0]["peptide_ref"]],
                "charge": _number(item.get("chargeState")),
                "rt": next((_xml.seconds(terms[term]) for term in _TIMES if term in terms), np.nan),
                "mz": _number(item.get("experimentalMassToCharge")),
                "protein": ";".join(
                    known["DBSequence", found["dBSequence_ref"]]["accession"] for found in targets
                ),
                "q_value": next((float(terms[term]["value"]) for term in _Q_VALUES if term in terms), np.nan),
                "decoy": bool(evidence) and not targets,
                "rejected": item.get("passThreshold", "true") not in _TRUE,
            }


def _mzid_peptide(element: _xml.Element) -> str:
    residues = list(element.findtext("{*}PeptideSequence").strip())
    for change in children(element, "SubstitutionModification"):
        residues[int(change.get("location")) - 1] = change.get("replacementResidue")
    tags = []
    for modification in children(element, "Modification"):
        names = list(_xml.terms(modification))
        mass = modification.get("monoisotopicMassDelta")
        otherwise = _signed(mass) if mass else next(iter(names), "unnamed")
        tag = next((name for name in names if fold_name(name) in BY_NAME), otherwise)
        tags.append((int(modification.get("location", 0)), tag))
    return _spelled(residues, tags)


def _signed(mass: str, less: float = 0.0) -> str:
    """Spell a change of mass with no more decimals than it was given."""
    return f"{float(mass) - less:+.{min(len(mass.partition('.')[2]), 4)}f}"


def _pepxml(source: Source) -> Iterator[Match]:
    for _, query in _xml.records(source, "spectrum_query"):
        if not (hits := children(query, "search_hit")):
            continue
        hit = min(hits, key=lambda hit: int(hit.get("hit_rank", 1)))
        sequence, tags = hit.get("peptide"), []
        for info in children(hit, "modification_info"):
            for place, end in ((0, "n"), (len(sequence) + 1, "c")):
                if mass := info.get(f"mod_{end}term_mass"):
                    tags.append((place, _signed(mass, SITE_MASSES[end])))
            for residue in children(info, "mod_aminoacid_mass"):
                place = int(residue.get("position"))
                tags.append((place, _signed(residue.get("mass"), SITE_MASSES.get(sequence[place - 1], 0.0))))
        charge = _number(query.get("assumed_charge"))
        prophets = children(hit, "interprophet_result") or children(hit, "peptideprophet_result")
        proteins = [found.get("protein", "") for found in (hit, *children(hit, "alternative_protein"))]
        yield {
            "run": query.getparent().get("base_name") or source.name,
            "modified_sequence": _spelled(sequence, tags),
            "charge": charge,
            "rt": _number(query.get("retention_time_sec")),
            "mz": _number(query.get("precursor_neutral_mass")) / (charge or np.nan) + PROTON,
            "protein": ";".join(protein.partition(" ")[0] for protein in proteins),
            "error_probability": 1 - float(prophets[0].get("probability")) if prophets else np.nan,
            "decoy": False,
            "rejected": False,
        }


_READERS: Mapping[str, tuple[str, Callable[[Source], Iterator[Match]]]] = {
    "IdXML": ("idXML", _idxml),
    "MzIdentML": ("mzIdentML", _mzid),
    "msms_pipeline_analysis": ("pepXML", _pepxml),
}
