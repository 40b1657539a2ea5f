import subprocess
import zipfile

import numpy as np
import openpyxl
import pytest
from pypdf import PdfReader

from reports import plots, sheets
from reports.figures import Figure, Line, Panel
from reports.fonts import MissingGlyphWarning
from reports.naming import file_stem, write_new
from reports.pdf import Document
from reports.sheets import Book
from reports.table import Column
from sequencer.record.reader import InputError
from tests.reports.reading import pages


@pytest.mark.parametrize(
    ("serial", "stem"),
    [
        ("A17", "A17"),
        ("../x", "x"),
        ("..\\..\\x", "x"),
        ('a<b>:"c|?*', "a-b-c"),
        ("电池 1", "电池-1"),
        ("CON", "CON_"),
        ("x. ", "x"),
        ("a\x00b\n", "a-b"),
        ("{brand}", "{brand}"),
        ("", "report"),
        ("电" * 200, "电" * 13),
    ],
)
def test_a_name_is_one_file_that_windows_accepts(serial, stem):
    assert file_stem("{brand}_{serial}", {"brand": "", "serial": serial}) == stem


@pytest.mark.parametrize("template", ["{cereal}", "{serial.__class__}", "{serial"])
def test_a_wrong_template_lists_the_fields(template):
    with pytest.raises(InputError, match=r"can hold: \{serial\}"):
        file_stem(template, {"serial": "A"})


def test_a_file_is_never_overwritten(tmp_path):
    written = [write_new(tmp_path / "a.1.pdf", content) for content in (b"1", b"2", b"3")]
    assert [(path.name, path.read_bytes()) for path in written] == [
        ("a.1.pdf", b"1"),
        ("a.1_2.pdf", b"2"),
        ("a.1_3.pdf", b"3"),
    ]


def test_text_stays_text_and_numbers_stay_numbers_in_a_workbook(tmp_path):
    texts = ["=1+1", "#N/A", "@SUM(A1)", "007", "<b>", "电池"]
    book = Book("=1+1", stamp="A&B", footer="\x1b&P")
    rows = [[text, 1.5] for text in [*texts, "a\x00\x1b\uffff\ud800", "x" * 40_000]]
    book.sheet("a/b:[c]").table([Column("=A1"), Column("V", format="0.0")], [*rows, ["nan", float("nan")]])
    path = book.save(tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(path).active
    found = [cell.value for cell in sheet["A"]]
    assert found[:8] == ["=A1", *texts, "a" + "\ufffd" * 4]
    assert found[8].endswith("[cut short]")
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert (sheet["B2"].value, sheet["B10"].value) == (1.5, None)
    with zipfile.ZipFile(path) as parts:
        assert b"<f>" not in parts.read("xl/worksheets/sheet1.xml")


def test_rows_beyond_the_limit_of_a_sheet_are_counted_in_its_last_row(monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 10)
    sheet = Book("").sheet("a")
    assert sheet.table([Column("n", format="0")], ([n] for n in range(25))) == range(2, 10)
    assert sheet.cells.max_row == 10
    assert sheet.cells["A10"].value.startswith("17 more rows do not fit")


def test_every_page_has_the_stamp_the_headings_and_its_number(tmp_path):
    document = Document("List", stamp="SIMULATED", footer="{nb}", paper="letter")
    document.table(["Serial", "Remark"], [[f"S{n:03}", "word " * (1500 if n == 3 else 1)] for n in range(60)])
    path = document.save(tmp_path / "a.pdf")
    found = pages(path)
    assert len(found) >= 3
    for number, page in enumerate(found, 1):
        assert "SIMULATED" in page and "Serial Remark" in page and "{nb}" in page
        assert f"Page {number} of {len(found)}" in page
    assert " ".join(found).count("word") == 1559
    assert list(PdfReader(path).pages[0].mediabox)[2:] == [612, 792]


def test_other_scripts_and_markup_print_as_they_were_typed(tmp_path, tool):
    names = ["电池", "Батарея", "배터리", "<b>x</b>", "**y**", "Ω ± 5 °C"]
    document = Document("电池")
    document.facts([("Name", name) for name in names])
    document.signatures(["Tested by"], {"Tested by": ("Zoë", "2026-01-05")})
    command = [tool("pdftotext"), "-enc", "UTF-8", document.save(tmp_path / "a.pdf"), "-"]
    text = subprocess.check_output(command, encoding="utf-8").replace("\u2126", "Ω")
    assert [name for name in [*names, "Zoë", "Signature"] if name not in text] == []


def test_a_character_that_no_font_has_is_marked_and_named(tmp_path):
    with pytest.warns(MissingGlyphWarning, match=r"U\+0378.*Install a font"):
        document = Document("a\u0378b")
    assert "a\ufffdb" in pages(document.save(tmp_path / "a.pdf"))[0]


def test_long_figures_and_a_long_legend_stay_inside_a_picture():
    x, y = np.array([0, 100_000.0]), np.array([-0.00125, -0.00121])
    lines = [Line(f"2026-01-05_183000_Module-test_{n}", x, y) for n in range(12)]
    figure = Figure("a", "", "Time (s)", [Panel("Current (A)", lines)], note="Thinned.")
    pixels = np.asarray(plots.picture(figure, (120, 50), title="Title", stamp="SIMULATED"))
    assert pixels.shape[0] > 50 / 25.4 * 200
    assert all(edge.min() == 255 for edge in (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]))
