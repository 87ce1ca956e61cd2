import base64
import gzip
import socket

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb._core.peptides import Notation
from proteonb.errors import DataError, ReadError

CENTROID = '<cvParam cvRef="MS" accession="MS:1000127" name="centroid spectrum" value=""/>'


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *args: pytest.fail("The network was used."))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *args: pytest.fail("A name was looked up."))


@pytest.fixture(scope="module")
def mzml(tmp_path_factory):
    study = pn.datasets.simulate_runs(n_ions=10, replicates=1, groups=["A"], n_scans=50)
    return study.runs[0], study.write(tmp_path_factory.mktemp("runs"))[0][0].read_text()


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def mzxml(mz, flag='centroided="1"'):
    peaks = base64.b64encode(np.column_stack([mz, np.full(len(mz), 9.0)]).astype(">f8").tobytes()).decode()
    peaks = f'<peaks precision="64" byteOrder="network" pairOrder="m/z-int">{peaks}</peaks>'
    nested = f'<scan num="2" msLevel="2" retentionTime="PT61S">{peaks}</scan>'
    first = f'<scan num="1" msLevel="1" {flag} retentionTime="PT1M0.5S">{peaks}{nested}</scan>'
    empty = '<scan num="3" msLevel="1" peaksCount="0" retentionTime="PT62S"><peaks precision="32"/></scan>'
    return f'<?xml version="1.0"?><mzXML><msRun>{first}{empty}</msRun></mzXML>'


def test_gzipped_mzml_in_minutes_with_shared_terms(mzml, tmp_path):
    run, text = mzml
    group = f'<referenceableParamGroup id="g">{CENTROID.replace("127", "128")}</referenceableParamGroup>'
    minutes = text.replace('"UO:0000010" unitName="second"', '"UO:0000031" unitName="minute"')
    read = pn.xic.read_run(saved(tmp_path, "x.mzML.gz", gzip.compress(minutes.encode())))
    assert read.name == "x" and read.simulated
    np.testing.assert_allclose(read.times, 60 * run.times)
    np.testing.assert_array_equal(read.scan(-1), run.scan(-1))
    shared = text.replace(CENTROID, '<referenceableParamGroupRef ref="g"/>').replace("<run ", group + "<run ")
    with pytest.raises(ReadError, match="profile"):
        pn.xic.read_run(saved(tmp_path, "x.mzML", shared))


def test_nested_and_empty_mzxml_scans(tmp_path):
    run = pn.xic.read_run(saved(tmp_path, "x.mzXML", mzxml([600.0, 500.0])))
    assert run.times.tolist() == [60.5, 62] and run.scan(0)[0].tolist() == [500, 600]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text.replace("MS:1000127", "MS:1000128"), "holds profile MS1 spectra.*peakPicking"),
        (lambda text: mzxml([500.0], 'centroided="0"'), "profile"),
        (lambda text: mzxml(500 + 0.002 * np.arange(200), ""), "profile"),
        (lambda text: text[: len(text) // 2], "damaged or truncated"),
        (lambda text: text[: text.rindex("</spectrumList>")], "damaged or truncated"),
        (lambda text: gzip.compress(text.encode())[:-2000], "damaged or truncated"),
        (lambda text: text.replace("<binary>eA", "<binary>AA"), "damaged or truncated"),
        (lambda text: text.replace("zlib compression", "novel compression"), "novel compression"),
        (lambda text: text.replace("intensity array", "mean ion mobility array"), "ion mobility"),
        (lambda text: text.replace("MS:1000016", "MS:1000000"), "no time"),
        (lambda text: text.replace('level" value="1"', 'level" value="2"'), "no MS1 scans"),
        (lambda text: text.replace("<mzML ", '<!DOCTYPE a [<!ENTITY b "c">]><mzML '), "document type"),
        (lambda text: "a,b\n1,2\n", "neither mzML nor mzXML"),
    ],
)
def test_unusable_runs_are_refused_by_name(mzml, tmp_path, spoil, message):
    with pytest.raises((ReadError, DataError), match=f"bad.*{message}"):
        pn.xic.read_run(saved(tmp_path, "bad.mzML", spoil(mzml[1])))


def test_alternating_faims_voltages_are_refused(tmp_path):
    text = mzxml([500.0], 'compensationVoltage="-45"').replace('num="3"', 'num="3" compensationVoltage="-65"')
    with pytest.raises(ReadError, match="FAIMS"):
        pn.xic.read_run(saved(tmp_path, "x.mzXML", text))


def test_a_vendor_file_gets_advice():
    with pytest.raises(ReadError, match="msconvert"):
        pn.xic.quantify(["sample.raw"], pd.DataFrame())


# Each file holds one good match, a worse one for the same spectrum where it can, and a decoy.
FILES = {
    "plain.csv": """run,modified_sequence,charge,rt_min,proteins
a.raw,n[43]AM[147]K,2,10.5,P1;P2;REV_P3
a.raw,KMA,2,11,REV_P1
""",
    "msms.txt": """Raw file\tScan number\tModified sequence\tProteins\tCharge\tType\tRetention time\tReverse
a\t1\t_(Acetyl (Protein N-term))AM(Oxidation (M))K_\tP1;P2\t2\tMULTI-MSMS\t10.5\t
a\t2\t_KMA_\t\t2\tMSMS\t11\t+
a\t\t_AAK_\tP1\t2\tMULTI-MATCH\t12\t
""",
    "AllPSMs.psmtsv": "File Name\tScan Retention Time\tPrecursor Charge\tFull Sequence\tProtein Accession\t"
    """Decoy/Contaminant/Target\tQValue
a\t10.5\t2.00000\t[Common Biological:Acetylation on X]AM[Common Variable:Oxidation on M]K\tP1|P2\tT\t0.001
a\t11\t2\tKMA\tP9\tD\t0.002
a\t12\t2\tAIK|ALK\tP1|P2\tT\t0.003
a\t13\t2\tAAK\tP1\tT\t0.5
""",
    "x.idXML": """<?xml version="1.0"?><IdXML><IdentificationRun><ProteinIdentification>
<ProteinHit id="PH_0" accession="P1"/><ProteinHit id="PH_1" accession="P2"/>
<UserParam name="spectra_data" value="[/data/b.mzML, /data/a.mzML]"/></ProteinIdentification>
<PeptideIdentification score_type="Mascot" higher_score_better="true" RT="630">
<PeptideHit score="9" sequence="AAK" charge="2" protein_refs="PH_0"/>
<PeptideHit score="50" sequence=".(Acetyl)AM(Oxidation)K" charge="2" protein_refs="PH_0 PH_1"/>
<UserParam name="id_merge_index" value="1"/></PeptideIdentification>
<PeptideIdentification higher_score_better="true" RT="660"><PeptideHit score="9" sequence="KMA" charge="2">
<UserParam name="target_decoy" value="decoy"/></PeptideHit><UserParam name="id_merge_index" value="0"/>
</PeptideIdentification></IdentificationRun></IdXML>""",
    "x.mzid": r"""<?xml version="1.0"?><MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.1">
<SequenceCollection><DBSequence id="d1" accession="P1"/><DBSequence id="d2" accession="P2"/>
<Peptide id="p1"><PeptideSequence>AMK</PeptideSequence>
<Modification location="0" monoisotopicMassDelta="42.010565"><cvParam accession="MS:1001460"/></Modification>
<Modification location="2"><cvParam accession="UNIMOD:35" name="Oxidation"/></Modification></Peptide>
<Peptide id="p2"><PeptideSequence>KMA</PeptideSequence></Peptide>
<PeptideEvidence id="e1" dBSequence_ref="d1"/><PeptideEvidence id="e2" dBSequence_ref="d2" isDecoy="false"/>
<PeptideEvidence id="e3" dBSequence_ref="d1" isDecoy="true"/></SequenceCollection>
<DataCollection><Inputs><SpectraData id="s" location="C:\data\a.mzML"/></Inputs><AnalysisData>
<SpectrumIdentificationList><SpectrumIdentificationResult spectraData_ref="s">
<SpectrumIdentificationItem rank="2" chargeState="2" peptide_ref="p2" passThreshold="false"/>
<SpectrumIdentificationItem rank="1" chargeState="2" peptide_ref="p1" passThreshold="true">
<PeptideEvidenceRef peptideEvidence_ref="e1"/><PeptideEvidenceRef peptideEvidence_ref="e2"/>
<cvParam accession="MS:1002054" value="0.004"/></SpectrumIdentificationItem>
<cvParam accession="MS:1000016" value="10.5" unitAccession="UO:0000031"/></SpectrumIdentificationResult>
<SpectrumIdentificationResult spectraData_ref="s">
<SpectrumIdentificationItem rank="1" chargeState="2" peptide_ref="p2" passThreshold="true">
<PeptideEvidenceRef peptideEvidence_ref="e3"/></SpectrumIdentificationItem></SpectrumIdentificationResult>
</SpectrumIdentificationList></AnalysisData></DataCollection></MzIdentML>""",
    "x.pep.xml": """<?xml version="1.0"?>
<msms_pipeline_analysis xmlns="http://regis-web.systemsbiology.net/pepXML"><msms_run_summary base_name="/d/a">
<spectrum_query assumed_charge="2" retention_time_sec="630"><search_result>
<search_hit hit_rank="1" peptide="AMK" protein="P1 a description"><alternative_protein protein="P2"/>
<modification_info mod_nterm_mass="43.0184"><mod_aminoacid_mass position="2" mass="147.04"/>
</modification_info><analysis_result><peptideprophet_result probability="0.996"/></analysis_result>
</search_hit><search_hit hit_rank="2" peptide="AAK" protein="P1"/></search_result></spectrum_query>
<spectrum_query assumed_charge="2" retention_time_sec="660"><search_result>
<search_hit hit_rank="1" peptide="KMA" protein="rev_P1"/></search_result></spectrum_query>
<spectrum_query assumed_charge="2"><search_result/></spectrum_query>
</msms_run_summary></msms_pipeline_analysis>""",
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_match(tmp_path, name):
    table = pn.xic.read_identifications(saved(tmp_path, name + ".gz", gzip.compress(FILES[name].encode())))
    assert table[["run", "charge", "rt", "protein"]].to_numpy().tolist() == [["a", 2, 630, "P1;P2"]]
    assert str(Notation().read(table.loc[0, "modified_sequence"])) == "(Acetyl)AM(Oxidation)K"
    assert "left out 1 marked as decoy" in table.attrs["summary"]


@pytest.mark.parametrize("name", ["x.mzid", "x.pep.xml"])
def test_q_values_filter(tmp_path, name):
    path = saved(tmp_path, name, FILES[name])
    assert pn.xic.read_identifications(path, q_value=0.01)["q_value"].tolist() == pytest.approx([0.004])
    with pytest.raises(DataError, match=r"1 with a q-value above 0\.001"):
        pn.xic.read_identifications(path, q_value=0.001)
    with pytest.raises(ReadError, match="truncated"):
        pn.xic.read_identifications(saved(tmp_path, name, FILES[name][:-40]))


def test_doubtful_tables_are_pointed_out():
    table = pd.DataFrame({"run": "a", "peptide": ["AAK", "ACK"], "charge": 2, "rt": [1, 2]})
    with pytest.warns(pn.ProteonbWarning, match="unfiltered"):
        pn.xic.read_identifications(table.assign(q_value=[0, 0.6]))
    with pytest.warns(pn.ProteonbWarning, match="1 identification .* retention time"):
        assert len(pn.xic.read_identifications(table.assign(rt=[1, None]))) == 1
    assert set(pn.xic.read_identifications({"b": table.drop(columns="run")})["run"]) == {"b"}
    for spoiled, message in (
        (table.drop(columns="rt"), "no column 'rt_s'"),
        (table.drop(columns="run"), "name no run"),
        (table.assign(charge="two"), "'charge' must hold numbers"),
    ):
        with pytest.raises(ReadError, match=message):
            pn.xic.read_identifications(spoiled)
    with pytest.raises(ReadError, match="no q-values"):
        pn.xic.read_identifications(table, q_value=0.01)
