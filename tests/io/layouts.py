"""A small file in each layout. All tell one story, so that every reader is held to the same numbers.

P1 is 1000.5 in sample a and 2000 in b; P2 is 300 in a and absent from b. As counts they are 10, 20, 3 and 0.
Cells are separated by "|" here, and by tabs in the files.
"""

from dataclasses import dataclass
from textwrap import dedent

import numpy as np

INTENSITIES = [[1000.5, 2000], [300, np.nan]]
COUNTS = [[10, 20], [3, 0]]


@dataclass(frozen=True)
class Example:
    format: str
    text: str
    values: list
    samples: tuple = ("a", "b")
    below: str | None = None
    """The level below protein that it offers. There, P1 is AAMK of charge 2, at m/z 210.6 and 600 s."""

    def write(self, path):
        return write_cells(self.text, path)


def write_cells(text, path):
    path.write_text(dedent(text).strip("\n").replace("|", "\t") + "\n", encoding="utf-8")
    return path


def _example(format, text, values=INTENSITIES, **facts):
    return Example(format, text, values, **facts)


EXAMPLES = {
    "matrix": _example(
        "matrix",
        """
        protein|Gene|a|b|Peptides
        P1|G1|1000.5|2000|7
        P2|G2|300|NA|2
        """,
    ),
    "long table": _example(
        "table",
        """
        Sample|Protein|Intensity
        a|P1|1000.5
        a|P2|300
        b|P1|2000
        """,
    ),
    "psm table": _example(
        "table",
        """
        peptide|protein|charge|mz|RT (min)|114|115|score
        AAMK|P1|2|210.6|10|1000|1500|50
        AAMK|P1|2|210.6|10|0.5|500|20
        CCK|P2|2|300|20|300||30
        """,
        samples=("114", "115"),
        below="psm",
    ),
    "anpela, samples in rows": _example(
        "anpela",
        """
        SampleName|Class|P1|P2
        a|X|1000.5|300
        b|Y|2000|NA
        """,
    ),
    "anpela, samples in columns": _example(
        "anpela",
        """
        ProteinID|a|b
        label|X|Y
        P1|1000.5|2000
        P2|300|NA
        """,
    ),
    "gct": _example(
        "gct",
        """
        #1.3
        2|2|1|2
        id|entrez|a|b
        condition|-666|X|Y
        dose|-666|0.5|-666
        P1|17|1000.5|2000
        P2|-666|300|NaN
        """,
    ),
    "perseus": _example(
        "perseus",
        """
        a|b|Peptides|Intensity|Protein IDs
        #!{Type}E|E|N|N|T
        #!{C:Group1}X|Y|||
        1000.5|2000|7|9999|P1
        300|NaN|2|9999|P2
        """,
    ),
    "cptac summary": _example(
        "cptac",
        """
        Gene|a Spectral Counts|a Unshared Peptides|b Spectral Counts|b Unshared Peptides|Spectral Counts\
|NCBIGeneID
        P1|10|4|20|5|30|1
        P2|3|1|0|0|3|2
        """,
        COUNTS,
    ),
    "cptac ratios": _example(
        "cptac",
        """
        Gene|a Log Ratio|a Unshared Log Ratio|b Log Ratio|b Unshared Log Ratio|NCBIGeneID
        Mean|0.1|0.1|0.1|0.1|
        Median|0.1|0.1|0.1|0.1|
        StdDev|0.5|0.5|0.5|0.5|
        P1|1.5|1.4|-2|-1.9|1
        P2|0|0.1|||2
        """,
        [[1.5, -2], [0, np.nan]],
    ),
    "paw": _example(
        "paw",
        """
        ProtGroup|Accession|Filter|Total_x|TotInt_126C_x|TotInt_127N_x
        1|P1||9|1000.5|2000
        2|P2||9|300|0
        3|P3|contaminant|9|700|700
        """,
        samples=("126C_x", "127N_x"),
    ),
    "fragpipe label-free psms": _example(
        "fragpipe",
        """
        Spectrum|Peptide|Charge|Retention|Intensity|Protein|Mapped Proteins
        a.1.1.2|AAMK|2|600|1000.5|P1|
        a.2.2.2|AAMK|2|600|1000.5|P1|
        a.3.3.2|CCK|2|1200|300|P2|
        b.1.1.2|AAMK|2|600|2000|P1|
        """,
        below="ion",
    ),
    "maxquant proteinGroups": _example(
        "maxquant",
        """
        Protein IDs|Gene names|iBAQ peptides|Intensity|Intensity a|Intensity b|iBAQ a|iBAQ b|LFQ intensity a\
|LFQ intensity b|MS/MS Count a|MS/MS Count b|Only identified by site|Reverse|Contaminant
        P1|G1|9|9000|4000|5000|400|500|1000.5|2000|10|20|||
        REV__P3||9|900|400|500|4|5|100|200|1|1||+|
        P2|G2|9|700|700|0|70|0|300|0|3|0|||
        CON__P4||9|900|400|500|4|5|100|200|1|1|||+
        P5||9|900|400|500|4|5|100|200|1|1|+||
        """,
    ),
    "maxquant TMT proteinGroups": _example(
        "maxquant",
        """
        Protein IDs|Reporter intensity corrected 1|Reporter intensity corrected 1 X\
|Reporter intensity corrected 2 X|Reporter intensity count 1 X|Intensity X|Decoy
        P1|9999|1000.5|2000|4|777|
        P2|9999|300|0|4|777|
        P3|9999|300|0|4|777|+
        """,
        samples=("1 X", "2 X"),
    ),
    "maxquant SILAC proteinGroups": _example(
        "maxquant",
        """
        Protein IDs|Ratio H/L|Intensity|Intensity L|Intensity H|Intensity X|Intensity L X|Intensity H X
        P1|2|9999|999|999|3000|1000.5|2000
        P2|NaN|9999|999|999|300|300|0
        """,
        samples=("L X", "H X"),
    ),
    "maxquant through Perseus": _example(
        "maxquant",
        """
        LFQ intensity a|LFQ intensity b|C: Reverse|T: Protein IDs
        #!{Type}E|E|C|T
        1000.5|2000||P1
        300|NaN||P2
        300|NaN|+|P3
        """,
    ),
    "maxquant peptides": _example(
        "maxquant",
        """
        Sequence|Proteins|Leading razor protein|Charges|Intensity|Intensity a|Intensity b|Reverse
        AAMK|P1;P9|P1|2|3000|1000.5|2000|
        CCK|P2|P2|2;3|300|300|0|
        KCC||REV__P2|2|300|300|0|+
        """,
        below="ion",
    ),
    "maxquant evidence": _example(
        "maxquant",
        """
        Sequence|Modified sequence|Leading razor protein|Raw file|Experiment|Charge|m/z|Retention time\
|Intensity
        AAMK|_AAM(Oxidation (M))K_|P1|a_F1|a|2|210.6|10|1000
        AAMK|_AAM(Oxidation (M))K_|P1|a_F2|a|2|210.6|15|0.5
        AAMK|_AAM(Oxidation (M))K_|P1|b_F1|b|2|210.6|10|2000
        CCK|_CCK_|P2|a_F1|a|2|300|20|300
        CCK|_CCK_|P2|b_F1|b|2|300|20|
        """,
        below="ion",
    ),
    "maxquant msms": _example(
        "maxquant",
        """
        Raw file|Scan number|Sequence|Modified sequence|Proteins|Charge|m/z|Retention time|Intensity coverage\
|Reporter intensity corrected 0|Reporter intensity corrected 1|Reverse
        r1|5|AAMK|_AAM(ox)K_|P1|2|210.6|10|0.3|1000.5|2000|
        r1|6|CCK|_CCK_|P2|2|300|20|0.3|300|0|
        r1|7|KCC|_KCC_||2|300|20|0.3|300|0|+
        """,
        samples=("0", "1"),
        below="psm",
    ),
    "diann matrix": _example(
        "diann",
        r"""
        Protein.Group|Genes|N.Sequences|D:\runs\a.raw|/runs/b.d.dia
        P1|G1|4|1000.5|2000
        P2|G2|1|300|
        """,
    ),
    "diann precursor matrix": _example(
        "diann",
        """
        Protein.Group|Proteotypic|Stripped.Sequence|Modified.Sequence|Precursor.Charge|Precursor.Id|a.d|b.d
        P1|1|AAMK|AAM(UniMod:35)K|2|AAM(UniMod:35)K2|1000.5|2000
        P2|1|CCK|CCK|2|CCK2|300|
        """,
        below="ion",
    ),
    "diann report": _example(
        "diann",
        """
        Run|Protein.Group|PG.MaxLFQ|Modified.Sequence|Precursor.Charge|Precursor.Mz|RT|Precursor.Normalised\
|Q.Value|PG.Q.Value|Decoy
        a|P1|1000.5|AAM(UniMod:35)K|2|210.6|10|800|0.001|0.001|0
        a|P1|1000.5|DDK|2|400|30|200.5|0.001|0.001|0
        a|P2|300|CCK|2|300|20|300|0.01|0.001|0
        b|P1|2000|AAM(UniMod:35)K|2|210.6|10|1600|0.001|0.001|0
        b|P2|999|CCK|2|300|20|999|0.02|0.001|0
        b|P3|999|EEK|2|300|20|999|0.001|0.2|0
        b|P4|999|FFK|2|300|20|999|0.001|0.001|1
        """,
        below="ion",
    ),
    "fragpipe proteins": _example(
        "fragpipe",
        """
        Protein|Protein ID|Entry Name|Combined Spectral Count|a Spectral Count|b Spectral Count|a Intensity\
|b Intensity|a MaxLFQ Intensity|b MaxLFQ Intensity
        P1|P1|N1|30|10|20|4000|5000|1000.5|2000
        P2|P2|N2|3|3|0|700|0.0|300|0.0
        contam_P3|P3|N3|3|3|0|700|0.0|300|0.0
        """,
    ),
    "fragpipe ions": _example(
        "fragpipe",
        """
        Peptide Sequence|Modified Sequence|M/Z|Charge|Protein|Protein ID|Entry Name|a Apex Retention Time\
|b Apex Retention Time|a Intensity|b Intensity
        AAMK|AAM[15.9949]K|210.6|2|P1|P1|N1|590|610|1000.5|2000
        AAMK|AAM[15.9949]K|210.6|2|P1|P1|N1|100|100|100|200
        CCK|CCK|300|2|P2|P2|N2|1200||300|0.0
        """,
        below="ion",
    ),
    "fragpipe psm": _example(
        "fragpipe",
        """
        Spectrum|Peptide|Modified Peptide|Charge|Retention|Calculated M/Z|Intensity|Protein|Mapped Proteins\
|Quan Usage|a|b
        r1.00005.00005.2|AAMK|n[230]AAM[147]K|2|600|210.6|9e9|P1||true|1000.5|2000
        r1.00006.00006.2|CCK||2|1200|300|9e9|P2||true|300|0
        """,
        below="psm",
    ),
    "fragpipe psm, newer": _example(
        "fragpipe",
        """
        Spectrum|Peptide|Charge|Retention|Intensity|Is Contaminant|Protein|Mapped Proteins|Intensity a\
|Intensity b|SNR a|SNR b
        r1.5.5.2|AAMK|2|600|9e9|false|P1||1000.5|2000|9|9
        r1.6.6.2|CCK|2|1200|9e9|false|P2||300|0|9|0
        r1.7.7.2|DDK|2|1200|9e9|true|P3||300|0|9|0
        """,
        below="psm",
    ),
    "tmt-integrator": _example(
        "fragpipe",
        """
        Index|NumberPSM|Gene|MaxPepProb|ReferenceIntensity|a|b
        P1|9|G1|1|777|1000.5|2000
        P2|9|G2|1|777|300|NA
        """,
    ),
    "fragpipe proteins with channels": _example(
        "fragpipe",
        """
        Protein|Protein ID|Entry Name|Razor Spectral Count|Razor Intensity|Indistinguishable Proteins|a|b
        P1|P1|E1|9|777||1000.5|2000
        P2|P2|E2|9|777||300|0
        """,
    ),
    "tmt-integrator peptides": _example(
        "fragpipe",
        """
        Index|Gene|ProteinID|Peptide|MaxPepProb|ReferenceIntensity|a|b|RefInt_plex1
        P1_AAMK|G1|P1|AAMK|1|777|1000.5|2000|777
        P2_CCK|G2|P2|CCK|1|777|300|NA|777
        """,
        below="ion",
    ),
    "peaks features": _example(
        "peaks",
        """
        Peptide|Quality|-10LgP|m/z|z|Avg. Area|a.raw m/z|a.raw Normalized Area|b.raw m/z\
|b.raw Normalized Area|Sample Profile (Ratio)|Group 1 Normalized Area|RT mean|Accession
        AAM(+15.99)K|90|70|210.6|2|1500|210.6|1000.5|210.6|2000|1:2|1500|10|P1
        CCK|90|70|300|2|150|300|300|-|0|1:0|150|20|P2
        """,
        below="ion",
    ),
    "proline": _example(
        "proline",
        """
        protein_set_id|accession|psm_count_a|psm_count_b|raw_abundance_a|raw_abundance_b\
|abundance_a|abundance_b
        1|P1|10|20|900|2100|1000.5|2000
        2|P2|3|0|280||300|
        """,
    ),
    "discoverer proteins": _example(
        "proteome_discoverer",
        """
        Master|Accession|# Peptides|Abundance Ratio: (B) / (A)|Abundances (Grouped): A\
|Abundances (Grouped) CV [%]: A|Abundances Count: F1: 126, Sample|Abundance: F1: 126, Sample, A\
|Abundance: F1: 127N, Sample, B|Contaminant
        Master Protein|P1|4|2|66|5|4|1000.5|2000|False
        Master Protein Candidate|P9|4|2|66|5|4|1000.5|2000|False
        Master Protein|P2|1||200||1|300||False
        Master Protein|P3|1||200||1|300||True
        """,
        samples=("F1 126", "F1 127N"),
    ),
    "discoverer peptides": _example(
        "proteome_discoverer",
        """
        Annotated Sequence|Modifications|Master Protein Accessions|Abundance: F1: Sample|Abundance: F2: Sample
        [K].AAMK.[R]|1xOxidation [M3]|P1|1000.5|2000
        [-].CCK.[RA]||P2|300|
        """,
        samples=("F1", "F2"),
        below="ion",
    ),
    "discoverer psms": _example(
        "proteome_discoverer",
        """
        Annotated.Sequence|Modifications|Master.Protein.Accessions|Charge|m.z..Da.|RT..min.|Spectrum.File\
|File.ID|Abundance..126|Abundance..127N|Percolator.q.Value
        [K].aAmK.[R]|N-Term(TMT6plex); M3(Oxidation)|P1|2|210.6|10|r1.raw|F1.1|1000.5|2000|0
        [K].cCK.[R]|N-Term(TMT6plex)|P2|2|300|20|r2.raw|F1.2|300||0
        [K].cCK.[R]|N-Term(TMT6plex)|P2|2|300|20|r2.raw|F1.2|300||0.04
        """,
        samples=("126", "127N"),
        below="psm",
    ),
    "discoverer label-free psms": _example(
        "proteome_discoverer",
        """
        Sequence|Modifications|Protein Accessions|Charge|RT [min]|Spectrum File|Precursor Abundance
        AAmK|M3(Oxidation)|P1|2|10|a.raw|1000.5
        AAmK|M3(Oxidation)|P1|2|11|a.raw|900
        AAmK|M3(Oxidation)|P1|2|10|b.raw|2000
        CCK||P2|2|20|a.raw|300
        """,
        below="ion",
    ),
    "spectronaut report": _example(
        "spectronaut",
        """
        R.Condition|R.FileName|PG.ProteinGroups|PG.Quantity|EG.PrecursorId|EG.Qvalue|EG.ApexRT|FG.Quantity\
|F.FrgIon
        X|a|P1|1000,5|_AAM[Oxidation (M)]K_.2|1,5E-05|10|800|y3
        X|a|P1|1000,5|_AAM[Oxidation (M)]K_.2|1,5E-05|10|800|y2
        X|a|P2|300|_CCK_.2|0,001|20|300|y2
        Y|b|P1|2000|_AAM[Oxidation (M)]K_.2|0,001|10|1600|y3
        Y|b|P2|999|_CCK_.2|0,5|20|999|y2
        """,
        below="ion",
    ),
    "spectronaut, as ANPELA takes it": _example(
        "spectronaut",
        """
        R.FileName|EG.ProteinId|EG.StrippedSequence|FG.Charge|FG.NormalizedTotalPeakArea
        a|P1|AAMK|2|1000.5
        a|P2|CCK|2|300
        b|P1|AAMK|2|2000
        """,
        below="ion",
    ),
    "spectronaut pivot": _example(
        "spectronaut",
        """
        PG.ProteinGroups|[1] a.raw.PG.NrOfPrecursorsIdentified|[1] a.raw.PG.Quantity|[2] b.htrms.PG.Quantity
        P1|5|1000.5|2000
        P2|1|300|Filtered
        """,
    ),
    "spectronaut peptide pivot": _example(
        "spectronaut",
        """
        PG.ProteinGroups|EG.PrecursorId|[1] a.raw.EG.TotalQuantity (Settings)\
|[2] b.raw.EG.TotalQuantity (Settings)
        P1|_AAM[Oxidation (M)]K_.2|1000.5|2000
        P2|_CCK_.2|300|Filtered
        """,
        below="ion",
    ),
    "openswath": _example(
        "openswath",
        """
        transition_group_id|decoy|filename|RT|FullPeptideName|Charge|m/z|Intensity|peak_group_rank|m_score\
|ProteinName
        1|0|in/a.mzML|600|AAM(UniMod:35)K|2|210.6|1000.5|1|0.001|P1
        1|0|in/a.mzML|900|AAM(UniMod:35)K|2|210.6|9999|2|0.002|P1
        1|0|in/b.mzXML.gz|600|AAM(UniMod:35)K|2|210.6|2000|1|0.001|P1
        2|0|in/a.mzML|1200|CCK|2|300|300|1|0.001|P2
        2|0|in/b.mzXML.gz|1200|CCK|2|300|999|1|0.04|P2
        3|1|in/a.mzML|1200|KCC|2|300|999|1|0.001|DECOY_P2
        """,
        below="ion",
    ),
    "msstats": _example(
        "msstats",
        """
        ProteinName|PeptideSequence|PrecursorCharge|FragmentIon|IsotopeLabelType|Condition|BioReplicate|Run\
|Intensity
        P1|AAM(Oxidation)K|2|y2|L|X|1|a|1000
        P1|AAM(Oxidation)K|2|y3|L|X|1|a|0.5
        P1|AAM(Oxidation)K|2|y3|H|X|1|a|9999
        P1|AAM(Oxidation)K|2|y2|L|Y|2|b|1500
        P1|AAM(Oxidation)K|2|y3|L|Y|2|b|500
        P2|CCK|2|NA|L|X|1|a|300
        P2|CCK|2|NA|L|Y|2|b|NA
        """,
        below="ion",
    ),
    "msstats proteins": _example(
        "msstats",
        """
        RUN|Protein|LogIntensities|originalRUN|GROUP
        1|P1|10.5|a|X
        2|P1|11|b|Y
        1|P2|8|a|X
        """,
        [[10.5, 11], [8, np.nan]],
    ),
    "skyline": _example(
        "skyline",
        """
        Protein Name|Peptide Modified Sequence|Precursor Charge|Precursor Mz|Fragment Ion|Replicate Name|Area\
|Retention Time
        P1|AAM[+16]K|2|210.6|precursor [M+1]|a|9999|11
        P1|AAM[+16]K|2|210.6|y2|a|1000|10
        P1|AAM[+16]K|2|210.6|y3|a|0.5|10
        P1|AAM[+16]K|2|210.6|y2|b|1500|10
        P1|AAM[+16]K|2|210.6|y3|b|500|10
        P2|CCK|2|300|y2|a|300|20
        P2|CCK|2|300|y2|b|#N/A|#N/A
        """,
        below="ion",
    ),
    "skyline, MS1 only": _example(
        "skyline",
        """
        ProteinName|ModifiedSequence|PrecursorCharge|FragmentIon|FileName|Area
        P1|AAMK|2|precursor|a.raw|1000
        P1|AAMK|2|precursor [M+1]|a.raw|0.5
        P1|AAMK|2|precursor|b.raw|1500
        P1|AAMK|2|precursor [M+1]|b.raw|500
        P2|CCK|2|precursor|a.raw|300
        """,
        below="ion",
    ),
    "skyline proteins": _example(
        "skyline",
        """
        Protein|Replicate|Protein Abundance
        P1|a|1000.5
        P1|b|2000
        P2|a|300
        """,
    ),
    "skyline pivot": _example(
        "skyline",
        """
        Protein|Peptide|Precursor Charge|a Total Area|b Total Area|a Best Retention Time|b Best Retention Time
        P1|AAMK|2|1000.5|2000|9|11
        P2|CCK|2|300|#N/A|20|#N/A
        """,
        below="ion",
    ),
    "peakview proteins": _example(
        "peakview",
        """
        Protein|a (x.wiff (sample 1))|b (y.wiff (sample 1))
        P1|1000.5|2000
        P2|300|
        RRRRRP3|300|
        """,
    ),
    "peakview ions": _example(
        "peakview",
        """
        Protein|Peptide|Precursor MZ|Precursor Charge|RT|Fragment MZ|Fragment Charge|Ion Type|Residue|a|b
        P1|AAM[Oxi]K|210.6|2|10|147|1|y|1|1000|1500
        P1|AAM[Oxi]K|210.6|2|10|278|1|y|2|0.5|500
        P2|CCK|300|2|20|147|1|y|1|300|
        """,
        below="ion",
    ),
    "diaumpire": _example(
        "diaumpire",
        """
        Protein Key|a_Prob|a_PSMs|a_Top6pep/Top6fra ,Freq>0.5|b_Prob|b_PSMs|b_Top6pep/Top6fra ,Freq>0.5|
        P1|1|10|1000.5|1|20|2000|
        P2|1|3|300||||
        """,
    ),
    "alphadia": _example("alphadia", "pg|a|b\nP1|1000.5|2000\nP2|300|0.000000"),
    "alphadia precursors": _example(
        "alphadia",
        """
        raw.name|pg.name|pg.intensity|pg.qval|precursor.qval
        a|P1|1000.5|0|0
        a|P1|1000.5|0|0
        b|P1|2000|0|0
        a|P2|300|0|0
        b|P2|999|0|0.3
        """,
    ),
    "alphapept": _example("alphapept", "|a_LFQ|b_LFQ|a|b\nP1|1000.5|2000|9|9\nP2|300||9|\nREV__P3|300||9|"),
    "sage": _example(
        "sage",
        """
        peptide|charge|proteins|q_value|score|spectral_angle|a.mzML.gz|b.mzML.gz
        AAM[+15.9949]K|2|P1|0.001|0.8|0.9|1000.5|2000
        CCK|-1|P2|0.001|0.8|0.9|300|0.0
        DDK|2|P2|0.3|0.8|0.9|999|999
        """,
        below="ion",
    ),
    "peaks": _example(
        "peaks",
        """
        Protein Group|Top|Accession|#Unique|a Area|b Area|Sample Profile (Ratio)|X Area
        1|false|P8|1|999|999|1:1|999
        1|true|P1|4|1000.5|2000|1:2|1500
        1|true|P9|4|1000.5|2000|1:2|1500
        2|true|P2|1|300|0|1:0|300
        3|true|#CONTAM#P3|1|300|0|1:0|300
        """,
    ),
    "progenesis": _example(
        "progenesis",
        """
        ||Normalized abundance||Raw abundance|
        ||X|Y|X|Y
        Accession|Peptide count|a|b|a|b
        P1|4|1000.5|2000|999|999
        P2|1|300|0|999|0
        """,
    ),
    "progenesis ions": _example(
        "progenesis",
        """
        ||||||||Normalized abundance|
        ||||||||X|Y
        #|Retention time (min)|Charge|m/z|Sequence|Modifications|Accession|Use in quantitation|a|b
        1|10|2|210.6|AAMK|[3] Oxidation (M)|P1|True|1000.5|2000
        2|20|2|300|CCK||P2|True|300|0
        3|20|2|300|DDK||P2|False|999|999
        """,
        below="ion",
    ),
    "openms proteins": _example(
        "openms",
        """
        # Files/samples associated with abundance values below: 1: 'a.mzML', 2: 'b.mzML'
        "protein"|"n_proteins"|"protein_score"|"n_peptides"|"abundance_1"|"abundance_2"
        "P1"|1|0|4|1000.5|2000
        "P2"|1|0|1|300|0
        """,
    ),
    "openms peptides": _example(
        "openms",
        """
        "peptide"|"protein"|"n_proteins"|"charge"|"abundance_1"|"abundance_2"
        "AAM(Oxidation)K"|"P1"|1|2|1000.5|2000
        "CCK"|"P2"|1|2|300|0
        """,
        samples=("1", "2"),
        below="ion",
    ),
    "openms features": _example(
        "openms",
        """
        Protein|Peptide|Charge|rt_cf|mz_cf|intensity_cf|width_cf|intensity_a|intensity_b
        P1|AAMK|2|600|210.6|999|9|1000.5|2000
        P2|CCK|2|1200|300|999|9|300|nan
        """,
        below="ion",
    ),
    "mfpaq intensities": _example(
        "mfpaq", "Accession|#QPep|#IPep|Coverage (%)|a|b\nP1|4|5|30|1000.5|2000\nP2|1|1|9|300|"
    ),
    "mfpaq counts": _example("mfpaq", "accession|SPEC_COUNT: a|SPEC_COUNT: b\nP1|10|20\nP2|3|0", COUNTS),
    "proteios": _example(
        "proteios",
        """
        Protein Id|e-Value|Score Type|Total Intensity a|Total Intensity b
        P1|0|x|1000.5|2000
        P2|0|x|300|
        """,
    ),
    "irma": _example("irma", "ACCESSION|a_PEPTIDES_COUNT|b_PEPTIDES_COUNT\nP1|10|20\nP2|3|0", COUNTS),
    "abacus": _example(
        "abacus",
        """
        PROTID|ISFWD|ALL_NUMSPECSTOT|a_ID|a_NUMSPECSTOT|a_NUMSPECSUNIQ|b_ID|b_NUMSPECSTOT|b_NUMSPECSUNIQ
        P1|1|30|1-a|10|9|1-a|20|9
        P2|1|3|2-a|3|1|null|0|0
        P3|0|3|2-a|3|1|null|0|0
        """,
        COUNTS,
    ),
    "census label-free": _example(
        "census",
        """
        H|GROUP_SAMPLE|X|a|
        H|GROUP_SAMPLE|Y|b|
        PLINE|ACCESSION|DESCRIPTION|SCOUNT_1|SCOUNT_2|NORM_INTENSITY_1|NORM_INTENSITY_2
        SLINE|SEQUENCE
        P|P1|one|10|20|1000.5|2000
        S|K.AAMK.R
        P|P2|two|3|0|300|X
        P|Reverse_P3|three|3|0|300|X
        """,
        COUNTS,
    ),
    "dtaselect": _example(
        "dtaselect",
        """
        DTASelect v2.1.12
        true|Use criteria

        Locus|Sequence Count|Spectrum Count|Sequence Coverage|Descriptive Name
        Unique|FileName|XCorr|DeltCN|Conf%|Sequence
        P1|2|10|30.1%|one
        P9|2|10|20.0%|nine
        |r.1.1.2|3.1|0.3|100.0|K.AAMK.R
        P2|1|3|9.0%|two
        *|r.2.2.2|3.1|0.3|100.0|K.CCK.R
        |Proteins|Peptide IDs|Spectra
        Unfiltered|99|99|99
        """,
        [[10], [3]],
        samples=("results",),
    ),
    "dtaselect, as ANPELA takes it": _example(
        "dtaselect", "Proteins|Num of Spectra (a)|Num of Spectra (b)\nP1|10|20\nP2|3|0", COUNTS
    ),
    "proteinprophet": _example(
        "proteinprophet",
        """
        <?xml version="1.0"?>
        <protein_summary xmlns="http://regis-web.systemsbiology.net/protXML"><protein_group>
        <protein protein_name="P1" probability="1" total_number_peptides="10">
        <annotation protein_description="one"/><indistinguishable_protein protein_name="P9"/></protein>
        <protein protein_name="P2" probability="0.99" total_number_peptides="3"/>
        <protein protein_name="DECOY_P3" probability="0.99" total_number_peptides="3"/>
        </protein_group></protein_summary>
        """,
        [[10], [3]],
        samples=("results",),
    ),
    "proteinprophet, as ANPELA takes it": _example(
        "proteinprophet",
        "swissprot|ensembl|a total # pepptides|b total # pepptides\nP1|E1|10|20\nP2|E2|3|0",
        COUNTS,
    ),
    "scaffold": _example(
        "scaffold",
        """
        #Study, Samples Report created on 01/02/2020
        Study|Displaying:Total Spectrum Count||||X|Y
        #|Identified Proteins (3)|Accession Number|Molecular Weight|Taxonomy|a|b
        1|Cluster of one|P1 [2]|9 kDa|unknown|10|20|
        1.1|    one|P1 (+1)|9 kDa|unknown|9|9|
        1.10|    nine|P9|9 kDa|unknown|9|9|
        2|two|P2 (+3)|9 kDa|unknown|3|0|
        END OF FILE
        """,
        COUNTS,
    ),
    "flashlfq": _example(
        "flashlfq",
        """
        File Name|Base Sequence|Full Sequence|Protein Group|Peak intensity|Peak RT Apex|PIP Q-Value|Random RT
        a|AAMK|AAMK|P1|1000.5|10||False
        b|AAMK|AAMK|P1|2000|10|0.001|False
        b|AAMK|AAMK|P1|9000|30|0.001|True
        a|CCK|CCK|P2|300|20||False
        b|CCK|CCK|P2|900|20|0.2|False
        b|CCK|CCK|P2|0|-||False
        """,
        below="ion",
    ),
    "scaffold intensities": _example(
        "scaffold",
        """
        Scaffold Version: Scaffold_4.8.4
        ||||Quantitative Value (Total Precursor Intensity)|Quantitative Value (Total Precursor Intensity)
        ||||X|Y
        #|Identified Proteins (2)|Accession Number|Molecular Weight|a|b
        1|one|P1|9 kDa|1000.5|2000
        2|two|P2|9 kDa|300|0
        """,
    ),
    "mztab": _example(
        "mztab",
        """
        MTD|mzTab-version|1.0.0
        MTD|assay[1]-ms_run_ref|ms_run[1]
        MTD|assay[2]-ms_run_ref|ms_run[2]
        MTD|ms_run[1]-location|file:///runs/a.mzML
        MTD|ms_run[2]-location|file:///runs/b.mzML

        PRH|accession|protein_abundance_assay[1]|protein_abundance_assay[2]|protein_abundance_study_variable[1]
        COM|a comment
        PRT|P1|1000.5|2000|999
        PRT|P2|300|null|999

        PEH|sequence|accession|modifications|retention_time|charge|mass_to_charge|peptide_abundance_assay[1]
        PEP|AAMK|P1|3-UNIMOD:35|600|2|210.6|800
        """,
        samples=("assay[1]", "assay[2]"),
        below="ion",
    ),
    "mztab draft with reporters": _example(
        "mztab",
        """
        MTD|U-sub[1]-quantitation_reagent|[PRIDE, PRIDE:0000114, iTRAQ reagent 114,]
        MTD|U-sub[2]-quantitation_reagent|[PRIDE, PRIDE:0000115, iTRAQ reagent 115,]
        PEH|sequence|accession|modifications|charge|peptide_abundance_sub[1]|peptide_abundance_sub[2]
        PEP|AAMK|P1|--|2|1000.5|2000
        PEP|CCK|P2|--|--|300|--
        """,
        samples=("114", "115"),
        below="psm",
    ),
}
