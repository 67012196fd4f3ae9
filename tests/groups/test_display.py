"""Results on consoles and in notebooks."""

import io
import json
import locale
import re
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from crystals import mnte
from monty.json import MontyDecoder

from pmg_spinspg import BatchRecord, SpinSpaceGroupAnalyzer
from pmg_spinspg.groups.display import report_as_html
from pmg_spinspg.groups.stored import Stored
from pmg_spinspg.spelling import PLAIN

ANALYZER = SpinSpaceGroupAnalyzer(mnte())


@pytest.fixture(scope="module")
def results():
    paths = (Path(__file__).parents[1] / "stored").glob("v*/*.json")
    stored = [json.loads(path.read_text(), cls=MontyDecoder) for path in paths]
    fresh = [
        ANALYZER.get_dataset(),
        ANALYZER.get_tensor_form("spin_hall_odd", soc=True),
        BatchRecord(0, "a.mcif", None, "within 0.02 μB"),
    ]
    return [result for result in stored + fresh if isinstance(result, Stored)]


def rows_of(result):
    page = ElementTree.fromstring(result._repr_html_())
    return [["".join(cell.itertext()) for cell in row] for row in page.iter("tr")]


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_printing_to_a_console_that_lacks_symbols(results, encoding, monkeypatch):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), encoding))
    print(*results, [ANALYZER.get_spin_point_group()], flush=True)
    text = console.buffer.getvalue().decode(encoding)
    assert ("∞m" if encoding == "cp437" else "infm") in text
    assert "0.02 muB" in text
    assert "\\u" not in text
    assert "0.02 μB" in ANALYZER.get_spin_space_group()._repr_html_()


def test_printing_to_a_file_in_the_encoding_of_windows(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    monkeypatch.setattr(locale, "getpreferredencoding", lambda _: "utf-8")
    assert "(∞m)" in str(ANALYZER.get_spin_only_group())
    monkeypatch.setattr(locale, "getpreferredencoding", lambda _: "cp1252")
    assert "(infm)" in str(ANALYZER.get_spin_only_group())
    assert ANALYZER.get_spin_only_group().symbol == "∞m"


def test_spellings():
    assert "Γ Λ σ Å ½ Mn₃ ≤ 9° 磁".encode("ascii", PLAIN) == (
        rb"Gamma Lambda sigma A 1/2 Mn3 <= 9 deg \u78c1"
    )


def test_a_notebook_shows_all_that_is_printed(results):
    def letters(text):
        return re.sub(r"[\W_]", "", text.encode("ascii", PLAIN).decode())

    for result in results:
        page = ElementTree.fromstring(result._repr_html_())
        assert letters("".join(page.itertext())) == letters(str(result))


def test_a_notebook_gets_tables_and_typeset_symbols():
    rows = rows_of(ANALYZER.get_dataset())
    assert ["", "without SOC", "with SOC"] in rows
    assert ["anomalous Hall effect", "forbidden", "allowed"] in rows
    assert "P6<sub>3</sub>/mmc" in ANALYZER.get_dataset()._repr_html_()
    assert "<i>k</i><sub>x</sub><sup>2</sup>" in ANALYZER.get_properties()._repr_html_()
    typeset = report_as_html("P 2_{100}|6_{3}/ 1|m : (3^{1}_{001},1)")
    for markup in ("<sup>2<sub>100</sub></sup>6<sub>3</sub>/", "(3<sup>1</sup><sub>001</sub>,1)"):
        assert markup in typeset
    assert ["bns_number", "194.268"] in rows_of(ANALYZER.get_orientations()[0])
    matrix = rows_of(ANALYZER.get_tensor_form("conductivity"))[-3:]
    assert matrix == [["xx", "0", "0"], ["0", "xx", "0"], ["0", "0", "zz"]]


@pytest.mark.parametrize("text", ["<b>&", '\n  [ <b>&  " ]', "\n  i = x  <b>&\n  [ 1  2 ]"])
def test_a_file_name_stays_text(text):
    page = replace(ANALYZER.get_dataset(), moment_source=text)._repr_html_()
    assert "<b>" not in page
    assert "&lt;b&gt;&amp;" in page
