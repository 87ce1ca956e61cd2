"""A small site table in each layout. S5 of P1 is 1000.5 in a and 2000 in b; T70 of P2 is 300 in a only.

Those with probabilities also have Y9 of P1, which is poorly localized.
"""

from tests.io.layouts import INTENSITIES, Example

RATIOS = [[1.5, -2], [-0.25, float("nan")]]


def _example(format, text, values=INTENSITIES):
    return Example(format, text, values)


SITE_EXAMPLES = {
    "maxquant": _example(
        "maxquant",
        """
        Proteins|Protein|Localization prob|Amino acid|Position|Intensity|Intensity___1|Intensity a\
|Intensity b|Intensity a___1|Intensity a___2|Intensity b___1|Intensity b___2|Reverse
        P1;P9|P1|0.99|S|5|9|9|1000.5|2000|1000.5|0|2000|0|
        P1|P1|0.5|Y|9|9|9|700|700|700|0|700|0|
        P2|P2|0.75|T|70|9|9|300|0|0|300|0|0|
        ||1|S||9|9|700|700|700|0|700|0|+
        """,
    ),
    "fragpipe": _example(
        "fragpipe",
        """
        Index|Protein|Protein ID|Peptide|Best Localization Probability|a Localization Probability|a Intensity\
|b Intensity|a MaxLFQ Intensity|b MaxLFQ Intensity
        P1_S5|P1|P1|AAsK|0.99|0.99|1000.5|2000|5|5
        P1_Y9|P1|P1|AAyK|0.5|0.5|700|700|5|5
        P2_T70|P2|P2|CCtK|0.8|0.8|300|0|5|5
        P3_S1|contam_P3|P3|sK|1|1|700|700|5|5
        """,
    ),
    "tmt-integrator": _example(
        "fragpipe",
        """
        Index|Gene|ProteinID|Peptide|SequenceWindow|MaxPepProb|ReferenceIntensity|a|b
        P1_S5|G1|P1|AAsK|AAAsKKK|1|999|1000.5|2000
        P2_T70|G2|P2|CCtK|CCCtKKK|1|999|300|NA
        """,
    ),
    "tmt-integrator multi-site": _example(
        "fragpipe",
        """
        Index|Gene|ProteinID|Peptide|MaxPepProb|ReferenceIntensity|a|b
        P1_3_8_2_2_S5T8|G1|P1|AAsAAtK|1|20|1.5|-2
        P2_70_70_1_1_T70|G2|P2|CCtK|1|20|-0.25|NA
        """,
        RATIOS,
    ),
    "diann site report": _example(
        "diann",
        """
        Run|Channel|Precursor.Id|Protein.Index.In.Group|Protein|Residue|Site|Probability|Fragment.Sum
        a||AASK2|0|P1|S|5|0.99|1000.5
        a||AASK2|1|P9|S|7|0.99|1000.5
        a||AASK3|0|P1|S|5|0.99|700
        a||AASKY2|0|P1|S|5|0.02|9000
        a||AASKY2|0|P1|Y|9|0.5|9000
        b||AASK2|0|P1|S|5|0.9|2000
        a||CCTK2|0|P2|T|70|1|300
        """,
    ),
    "diann": _example(
        "diann",
        """
        Protein|Protein.Names|Gene.Names|Residue|Site|Sequence|D:/runs/a.raw|D:/runs/b.raw
        P1|N1|G1|S|5|AAAAAAASKKKKKKK|1000.5|2000
        P2|N2|G2|T|70|CCCCCCCTKKKKKKK|300|0
        """,
    ),
    "spectronaut": _example(
        "spectronaut",
        """
        R.FileName|PG.ProteinGroups|PG.Quantity|PTM.CollapseKey|PTM.ProteinId|PTM.SiteProbability|PTM.Quantity
        a|P1|77|P1_S5_M1|P1|0.4|1000.5
        a|P1|77|P1_Y9_M1|P1|0.6|700
        a|P2|55|P2_T70_M2|P2|1|300
        b|P1|88|P1_S5_M1|P1|0.9|2000
        """,
    ),
    "spectronaut pivot": _example(
        "spectronaut",
        """
        PTM.ProteinId|PTM.SiteAA|PTM.SiteLocation|[1] a.raw.PTM.SiteProbability|[2] b.raw.PTM.SiteProbability\
|[1] a.raw.PTM.Quantity|[2] b.raw.PTM.Quantity
        P1|S|5|0.4|0.9|1000.5|2000
        P1|Y|9|0.6|0.1|700|700
        P2|T|70|1|Filtered|300|Filtered
        """,
    ),
    "spectrum mill": _example(
        "spectrum_mill",
        """
        id|numColumnsVMsiteObserved|bestScore|variableSites|protein_mw|accession_number|a|b
        P1_S5s _1_1_5_5|2|15.5|S5s|71362.3|P1|1.5|-2
        P2_T70t _1_0_66_70|1|9.5|T70t|5000.5|P2|-0.25|
        """,
        RATIOS,
    ),
    "cptac": _example(
        "cptac",
        """
        Phosphosite|a Log Ratio|b Log Ratio|Peptide|Gene|Organism
        P1:s5|1.5|-2|AAsK|G1|Homo sapiens
        P2:t70|-0.25||CCtK|G2|Homo sapiens
        """,
        RATIOS,
    ),
    "protein and position": _example("matrix", "Protein|Position|a|b\nP1|S5|1000.5|2000\nP2|T70|300|"),
    "a column named after the site": _example(
        "matrix", "Gene|Accession|Phosphosite|a|b\nG1|P1|pS5|1000.5|2000\nG2|P2|pT70|300|"
    ),
    "long": _example("table", "protein|site|sample|intensity\nP1|S5|a|1000.5\nP1|S5|b|2000\nP2|T70|a|300"),
    "supplement": _example(
        "matrix",
        """
        protein|amino acid|position|localization prob|Intensity|Cluster|a log2 ratio|b log2 ratio|Average
        P1|S|5|0.9|3000000|1|1.5|-2|-0.25
        P1|Y|9|0.5|4000000|2|1|1|1
        P2|T|70|1|5000000|2|-0.25|NaN|-0.25
        """,
        RATIOS,
    ),
    "perseus": _example(
        "perseus",
        """
        a|b|Amino acid|Multiplicity|Localization prob|Intensity|Position|Protein
        #!{Type}E|E|C|C|N|N|N|T
        1000.5|2000|S|___1|1|9|5|P1
        700|700|Y|___1|0.5|9|9|P1
        300|NaN|T|___2|1|9|70|P2
        """,
    ),
    "gct": _example(
        "gct",
        """
        #1.3
        2|2|2|1
        id|accession_number|variableSites|a|b
        Type|na|na|X|Y
        P1_S5s _1_1_5_5|P1|S5s|1.5|-2
        P2_T70t _1_1_70_70|P2|T70t|-0.25|NA
        """,
        RATIOS,
    ),
}
