"""Tables as people save them give the clean table's result, or an error that names the cause."""

import bz2
import contextlib
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import proteonb as pn
from proteonb.errors import ReadError
from tests.io.layouts import EXAMPLES
from tests.support import assert_same_dataset

quietly = pytest.mark.filterwarnings("ignore::proteonb.ProteonbWarning")
MISSING = ["", " ", "NA", "NaN", "n/a", "#N/A", "N.A.", "null", "None", "-", "n.d.", "Filtered", "#NUM!", "0"]
NAMES = [
    ["001", "002", "010"],
    ["Müller 1", "Müller 2", "Zoë"],
    ["对照1", "对照2", "处理"],
    ["a,1", "b;2", "c 3"],
]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "table.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return pn.read(path, **options)

    return read


def zipped(content, *more):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("folder/table.txt", *more):
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def save(rows, rng):
    """Save rows of text and numbers in a random combination of the forms that people use."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    excel = rng.random() < 0.15
    mark, grouping = pick((".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0"))
    pad = pick("", "", " ")

    def spell(cell):
        if isinstance(cell, str):
            return pad + cell + pad
        if np.isnan(cell):
            return pick(*MISSING)
        return cell if excel else pad + f"{cell:,.2f}".translate({44: grouping, 46: mark})

    rows = [[spell(cell) for cell in row] for row in rows]
    for _ in range(pick(0, 0, 1, 2)):
        at = rng.integers(len(rows[0]) + 1)
        rows = [[*row[:at], "", *row[at:]] for row in rows]
    blank = pick([], [""] * len(rows[0]))
    for _ in range(pick(0, 1, 3)):
        rows.insert(rng.integers(len(rows) + 1), blank)
    rows = pick([], [["Results of run 12", *blank[1:]]], [["# exported today"], []]) + rows
    if excel:
        return workbook(rows)
    dialect = {"delimiter": pick("\t", ",", ";"), "lineterminator": pick("\n", "\r\n", "\r")}
    csv.writer(text := io.StringIO(), quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), **dialect).writerows(
        rows
    )
    try:
        content = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"))
    except UnicodeEncodeError:
        content = text.getvalue().encode()
    return pick(bytes, bytes, gzip.compress, zipped, bz2.compress, lzma.compress)(content)


@quietly
@pytest.mark.parametrize("seed", range(150))
def test_any_combination_of_forms_gives_the_same_dataset(seed, tmp_path):
    rng = np.random.default_rng(seed)
    names, case = NAMES[seed % 4], [str, str.upper, str.lower][rng.integers(3)]
    ids = [f"P{row};Q{row}" if row % 3 else f"P{row}" for row in range(rng.integers(3, 12))]
    values = np.round(np.exp2(rng.uniform(8, 26, (len(ids), 3))), 2)
    values[1:][rng.random(values[1:].shape) < 0.25] = np.nan
    features = pd.DataFrame({"description": [f'5\'-kinase "{at}", type 2; short' for at in ids]}, ids)
    sheet = pd.DataFrame({"sample": names, "group": ["NA", "NA", "treated"]}).iloc[rng.permutation(3)]
    expected = pn.Dataset.from_frame(pd.DataFrame(values, ids, names), sheet, features=features)

    about = list(zip(ids, features["description"], values, strict=True))
    if seed % 3 == 2:
        rows = [[case(header) for header in ("Run", "Protein.Group", "Protein.Names", "PG.MaxLFQ")]]
        rows += [
            [f"C:\\x\\{name}.raw", *row[:2], row[2][at]] for at, name in enumerate(names) for row in about
        ]
    else:
        first, prefix = [(["Protein", "Description"], ""), (["Protein IDs", "Protein names"], "iBAQ ")][
            seed % 3
        ]
        rows = [[*map(case, first), *(case(prefix) + name for name in names)]]
        rows += [[protein, description, *row] for protein, description, row in about]
    headers = [case("Sample name"), case(["Group", "Condition", "Class"][rng.integers(3)])]
    (tmp_path / "table.xls").write_bytes(save(rows, rng))
    (tmp_path / "sheet.txt").write_bytes(save([headers, *sheet.to_numpy().tolist()], rng))
    assert_same_dataset(pn.read(tmp_path / "table.xls", tmp_path / "sheet.txt"), expected, history=False)


def damaged(content, rng):
    """Cut a file short, or overwrite, delete or repeat some of its bytes."""
    at, kind = rng.integers(len(content)), rng.integers(5)
    end = at + rng.integers(1, 12)
    noise = rng.bytes(end - at) if kind == 1 else bytes(rng.choice(list(b'\t\n",;.-0e[( '), 3).tolist())
    return (
        content[:at] + [b"", noise, noise, b"", content[at:end] * 3][kind] + (content[end:] if kind else b"")
    )


@quietly
@pytest.mark.parametrize("name", EXAMPLES)
def test_damaged_text_gives_a_dataset_or_our_own_error(name, tmp_path, read):
    content, rng = EXAMPLES[name].write(tmp_path / "x").read_bytes(), np.random.default_rng(len(name))
    for level in ["protein", EXAMPLES[name].below or "protein"] * 5:
        with contextlib.suppress(pn.ProteonbError):
            assert not np.isinf(read(damaged(content, rng), level=level).to_numpy()).any()


@quietly
@pytest.mark.parametrize("suffix", ["csv.gz", "xlsx", "parquet", "h5ad"])
def test_damaged_containers_give_a_dataset_or_our_own_error(suffix, tmp_path, read):
    pn.write(read("protein,a,b\nP1,1000.5,2000\nP2,300,\n"), path := tmp_path / f"x.{suffix}")
    content, rng = path.read_bytes(), np.random.default_rng(0)
    with pytest.raises(ReadError, match="damaged or truncated"):
        read(content[:-20])
    for _ in range(25):
        with contextlib.suppress(pn.ProteonbError):
            assert read(damaged(content, rng)).shape[0] > 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "table.csv is empty"),
        ("\n \n,,\n", "table.csv is empty"),
        ("protein,a,b\n", "has a header but no rows"),
        ("Title\nprotein,a,b\nP1,100,200\n\nP2,300,high\n", "Line 5 .* 'high' in the column 'b'"),
        ("protein,a,b\nP1,100,<LOD\nP2,300,<LOD\nP3,300,400\n", "Line 2 .* '<LOD' in the column 'b'"),
        ("protein,a,b\nP1,100,200\nP2,30", "looks truncated: it stops within line 3"),
        ('"protein","a"\n"P1","100"\n"P2","30', "looks truncated"),
        ("protein,a,b\nP1,100,200\nP2,1,300,400\nP3,100,200\n", "Line 3 .* has 4 cells"),
        ("protein,a\nP1,100,5\nP2,200,25\n", "Line 2 .* has 3 cells"),
        ("a,b\n100.5,200\n300,400\n", "no column of protein ids"),
        ("protein,a,a\nP1,100,200\n", "more than one column for the sample 'a'"),
        ("protein,a,,c\nP1,100,200,300\n", "Column 3 .* has no name"),
        ("P1,100.5,200\nP2,300,400\n", "Line 1 .* looks like values"),
        ("protein\ta\nP1\t1,234\nP2\t56,789\n", "Line 2 .* '1,234' .* Pass decimal="),
        ("protein;a\nP1;1.234\nP2;567\n", "Line 2 .* '1.234' .* Pass decimal="),
        ("protein\ta\nP1\t1.230\nP2\t567\n", "Pass decimal="),
        ("protein;a\nP1;100,5\nP2;200,5\nP3;300.5\n", "Line 4 .* Other cells use ','"),
        ("protein,a\nP1,-500\nP2,9000\n", "no intensity or count can be"),
        ("protein,name\nP1,kinase\n", "its samples cannot be told"),
        (
            "protein,a\n" + "".join(f"P{n % 2},{100 + n}\n" for n in range(8)),
            "8 rows but only 2 ids.*level=.ion",
        ),
        (bytes(range(256)) * 4, "binary data"),
        (b"protein,a\nP1,100\n" + b"P2,200\n" * 900 + b"\0" * 9, "zero bytes"),
        ("<html><table></table></html>", "XML .* but not protXML"),
        (zipped("protein,a\nP1,100\n", "other.txt"), "Choose one with part="),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_names_its_cause(read, content, message):
    with pytest.raises(pn.ProteonbError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("protein\ta\nP1\t1,234\nP2\t56,789\n", {"decimal": "."}, [1234, 56789]),
        ("protein\ta\nP1\t101,234\nP2\t567\n", {"decimal": ","}, [101.234, 567]),
        ("protein\ta\nP1\t1.234\nP2\t1.234.567\n", {}, [1234, 1234567]),
        ("protein;a\nP1;101,234\nP2;2,5E+03\n", {}, [101.234, 2500]),
        ("protein,a\nP1,101.234\nP2,256.789\n", {}, [101.234, 256.789]),
        ("sep=;\nprotein;a\nP1;100\nP2;200\n", {}, [100, 200]),
        ('"a" "b"\n"P1" 100 1\n"P2" 200 1\n', {}, [100, 200]),
        ("a,b,name\n100,1,P1\n200,1,P2\n", {}, [100, 200]),
        ("Protein IDs,a,Reverse\nP1,100,\nP3,900,+\n# checked\nP2,200,\n", {}, [100, 200]),
        ("a\tb\nP1\t100\t1\nP2\t200\t1\n", {}, [100, 200]),
        (",protein,a\n0,P1,100\n1,P2,200\n", {}, [100, 200]),
        ('"","name","a"\n"1","P1",100\n"2","P2",200\n', {}, [100, 200]),
        ("protein,a\nP1,100\nprotein,a\nP2,200\nTotal,300\n", {}, [100, 200]),
        ('protein\tdescription\ta\nP1\t"open\t100\nP2\tshut"\t200\n', {}, [100, 200]),
        ('protein,description,a\nP1,"two\nlines",100\nP2,,200\n', {}, [100, 200]),
        ("Study:,liver,2024\nProtein,a,b\nP1,100,1\nP2,200,1\n", {}, [100, 200]),
        (zipped("protein,a\nP1,100\nP2,200\n", "other.txt"), {"part": "other.txt"}, [100, 200]),
        (workbook([["Read me"]], [["protein", "a"], ["P1", 100], ["P2", "200"]]), {}, [100, 200]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_unusual_tables_give_the_right_numbers(read, content, options, values):
    assert read(content, **options).to_df()["a"].to_dict() == dict(zip(["P1", "P2"], values, strict=True))


@pytest.mark.parametrize(
    ("content", "message", "ids"),
    [
        ("protein,a\nP1,100\nP1,200\nP2,300\n", "repeats ids with different values", ["P1", "P1 (2)", "P2"]),
        ("protein,a\nP1,100\n,200\n", "1 row .* with values but no protein id", ["P1"]),
        ("gene,a\nTP53,100\n2-Sep,200\n", "'2-Sep' look like gene symbols", ["TP53", "2-Sep"]),
        (workbook([["gene", "a"], [pd.Timestamp(2024, 3, 1), 100]]), "into dates", ["2024-03-01"]),
        ("protein,a,b\nP1,100\nP2,300,400\n", "fewer cells than the header, such as line 2", ["P1", "P2"]),
        ("protein,a,b\nP1,90000,80000\nP2,70000,6", "last value may be cut short", ["P1", "P2"]),
        ("protein,sample,value\nP1,a,9000\nP2,a,8", "last value may be cut short", ["P1", "P2"]),
        ("protein,a\nкиназа белка,100\n".encode("cp1251"), "read as cp1251", ["киназа белка"]),
        ("protein,a\nZoë Müller,100\n".encode() + b"caf\xe9,200\n", "not UTF-8", ["Zoë Müller", "café"]),
        (workbook([["id", "a"], ["P1", 100]], [["id", "a"], ["P2", 100]]), "part= chooses another", ["P1"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_was_assumed_is_warned_of_and_recorded(read, content, message, ids):
    with pytest.warns(pn.ProteonbWarning, match=message):
        ds = read(content)
    assert list(ds.features.index) == ids
    assert len(ds.history[0].cautions) == 1


def test_a_column_called_total_is_a_sample_unless_it_is_the_total(read):
    assert list(read("protein,a,RT,Total\nP1,100,200,300\nP2,,400,400\n").samples.index) == ["a", "RT"]
    assert list(read("protein,a,b,Total\nP1,100,200,900\nP2,,400,400\n").samples.index) == ["a", "b", "Total"]


def test_a_column_that_is_no_sample_is_doubted(read):
    rows = "".join(f"P{n},{n + 1},{1e7 + n},{2e7 + n}\n" for n in range(12))
    with pytest.warns(pn.ProteonbWarning, match="'hits' are over 1,000 times lower"):
        read("protein,hits,a,b\n" + rows)


@pytest.mark.parametrize("header", ["protein,a,b", "Protein IDs,LFQ intensity a,LFQ intensity b"])
def test_logged_values_are_noticed_and_not_logged_again(read, header):
    content = f"{header}\nP1,23.5,24.25\nP2,30.125,NaN\n"
    with pytest.warns(pn.ProteonbWarning, match="look already logged"):
        ds = read(content)
    with pytest.raises(pn.errors.ScaleError):
        pn.pp.transform(ds, "log2")
    assert (ds.scale, read(content, scale="linear").scale) == ("log2", "linear")


def test_one_encoding_serves_a_table_and_a_sheet_that_differ(read, tmp_path):
    (sheet := tmp_path / "sheet.csv").write_bytes("sample,group\n对照,处理\n".encode("gbk"))
    ds = read("protein,对照\nP1,100\n", samples=sheet, encoding="gbk")
    assert ds.samples["group"].to_dict() == {"对照": "处理"}


def test_a_wrong_path_is_explained(tmp_path):
    (tmp_path / "proteins.csv").write_text("x")
    with pytest.raises(ReadError, match=r"Did you mean 'proteins\.csv'"):
        pn.read(tmp_path / "protein.csv")
    with pytest.raises(ReadError, match="is a folder"):
        pn.read(tmp_path)
    with pytest.raises(ReadError, match="from_frame"):
        pn.read(pd.DataFrame({"a": [1]}))


@pytest.mark.parametrize(
    ("variable", "limit", "content"),
    [
        ("UNPACKED_GB", "1e-8", gzip.compress(b"protein,a\nP1,100\nP2,200\n")),
        ("IN_MEMORY_GB", "1e-6", workbook([["protein", "a"], ["P1", 100], ["P2", 200]])),
        ("WORKSHEET_CELLS", "5", workbook([["protein", "a"], ["P1", 100], ["P2", 200]])),
        ("CELLS", "3", "protein,a\nP1,100\nP2,200\n"),
        ("CELLS", "3", "protein,sample,value\nP1,a,100\nP2,b,200\n"),
        ("COLUMNS", "1", "protein,a,b\nP1,100,100\nP2,200,200\n"),
    ],
    ids=lambda value: str(value)[:15],
)
def test_each_limit_says_how_to_raise_it(read, monkeypatch, variable, limit, content):
    assert read(content).shape[0] == 2
    monkeypatch.setenv(f"PROTEONB_MAX_{variable}", limit)
    with pytest.raises(ReadError, match=f"environment variable PROTEONB_MAX_{variable}"):
        read(content)


def test_the_default_limits_stop_files_that_would_exhaust_memory(read):
    with pytest.raises(ReadError, match="PROTEONB_MAX_PACKING_RATIO"):
        read(gzip.compress(b"protein,a\n") + gzip.compress((b"P" * 2000 + b",100\n") * 4000) * 500)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(buffer := io.BytesIO())
    with pytest.raises(ReadError, match="PROTEONB_MAX_WORKSHEET_CELLS"):
        read(buffer.getvalue())
    with pytest.raises(ReadError, match="PROTEONB_MAX_XML_DEPTH"):
        read("<protein_summary>" + "<a>" * 200)


@pytest.mark.parametrize("definition", ['"P1"', 'SYSTEM "beside.txt"'])
def test_xml_entities_are_never_resolved(read, definition):
    with pytest.raises(ReadError, match="declares XML entities"):
        read(f"<!DOCTYPE protein_summary [<!ENTITY e {definition}>]><protein_summary>&e;</protein_summary>")
