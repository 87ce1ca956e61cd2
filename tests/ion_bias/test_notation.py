import numpy as np
import pytest

from proteonb._core.chemistry import ISOTOPE_SHARES
from proteonb._core.peptides import Notation, compositions
from proteonb.errors import MethodError
from proteonb.xic._isotopes import isotope_patterns


@pytest.mark.parametrize(
    "text",
    [
        ".(Acetyl)AC(Carbamidomethyl)M(Oxidation)S(Phospho)K",
        "_(ac)AC(cam)M(ox)pSK_",
        "_(Acetyl (Protein N-term))AC(Carbamidomethyl (C))M(Oxidation (M))S(Phospho (STY))K_",
        "_[Acetyl (Protein N-term)]AC[Carbamidomethyl (C)]M[Oxidation (M)]S[Phospho (STY)]K_.2",
        "n[42.0106]AC[57.0215]M[15.9949]S[79.9663]K",
        "K.n[43]AC[160]M[147]S[167]K.A",
        "(UniMod:1)AC(UniMod:4)M(UniMod:35)S(UniMod:21)K",
        "A[+42]C[+57]M[+16.0]S[+79.966331]K",
        "[UNIMOD:1]-AC[U:Carbamidomethyl]M[CHEMMOD:+15.9949]S[UNIMOD:21]K/2",
        "[Common Biological:Acetylation on X]AC[Common Fixed:Carbamidomethyl on C]"
        "M[Common Variable:Oxidation on M]S[Common Biological:Phosphorylation on S]K",
    ],
)
def test_every_notation_gives_one_peptide(text):
    peptide = Notation().read(text)
    assert (peptide.sequence, peptide.unknown) == ("ACMSK", ())
    assert str(peptide) == "(Acetyl)AC(Carbamidomethyl)M(Oxidation)S(Phospho)K"


@pytest.mark.parametrize(
    ("text", "shift"),
    [
        ("_(gl)QEK_", -17.026549),
        ("Q[-17]EK", -17.026549),
        ("QEK(gl)", 114.042927),
        ("QEK(Label:13C(6)15N(2))", 8.014199),
        ("QEK-[Amidated]", -0.984016),
        ("QEKc[16.0187]", -0.984016),
        ("n[230]QEK[229.1629]", 2 * 229.162932),
        ("QE[+123.4567]K", 123.4567),
    ],
)
def test_masses_equal_unimods(text, shift):
    peptide = Notation().read(text)
    masses = compositions([peptide, Notation().read(str(peptide)), Notation().read("QEK")])[1]
    assert list(masses - masses[2]) == pytest.approx([shift, shift, 0], abs=1e-5)


@pytest.mark.parametrize(
    "text", ["PEM*K", "PEmK", "PE(Mystery)K", "PE[+123]K", "PE[400.1234]K", "PXK", "", "PE[ox"]
)
def test_what_is_not_known_has_no_mass(text):
    peptide = Notation().read(text)
    assert peptide.unknown and np.isnan(compositions([peptide])[1][0])


def test_own_and_fixed_modifications():
    notation = Notation({"*": 15.994915, "Mystery": "C2H3NO"}, {"C": "Carbamidomethyl"})
    masses = compositions([notation.read(text) for text in ("CM*K", "C(Mystery)M(ox)K")])[1]
    assert masses[0] == pytest.approx(masses[1])
    with pytest.raises(MethodError, match="'Mystery' needs a mass"):
        Notation({"Mystery": "heavy"})
    with pytest.raises(MethodError, match="fixed modification 'Mystery'"):
        Notation(fixed={"C": "Mystery"})


def test_masses_and_patterns_equal_pyteomics_and_the_full_polynomial():
    from pyteomics import mass

    sequence = "ACDEFGHIKLMNPQRSTVWY"
    atoms, masses = compositions([Notation().read(sequence)])
    assert masses[0] == pytest.approx(mass.calculate_mass(sequence=sequence), abs=1e-5)
    pattern = np.ones(1)
    for count, shares in zip(atoms[0].astype(int), ISOTOPE_SHARES, strict=True):
        for _ in range(count):
            pattern = np.convolve(pattern, shares)
    np.testing.assert_allclose(isotope_patterns(atoms, ISOTOPE_SHARES)[0], pattern[:3])
