import io

import numpy as np
import pytest
from config_shapes import CLEAN, marked, read
from hypothesis import given, settings
from hypothesis import strategies as st

from steadysweep.config import read_table
from steadysweep.errors import InputError

PLAIN = "Delta,probe signal\n-1.5,0.25\n2.125,1234.5\n3,1e-3\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
FORMS = {
    "plain": PLAIN,
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "aligned": PLAIN.replace(",", "    "),
    "spaces": PLAIN.replace("probe signal", '"probe signal"').replace(",", " "),
    "comma and space": PLAIN.replace(",", ", "),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", "  "),
    "quoted decimal commas": 'Delta,probe signal\n"-1,5","0,25"\n"2,125","1234,5"\n3,"0,001"',
    "thousands": PLAIN.replace("1234.5", '"1,234.5"'),
    "european thousands": EUROPEAN.replace("1234", "1.234"),
    "spaced thousands": EUROPEAN.replace("1234", "1\u202f234"),
    "titles": "Scan of 3 May, cell 2\nT,300\n,,\n" + PLAIN,
    "empty rows": PLAIN.replace("\n", "\n\n,\n  \n"),
    "comments": "# run 1, cold\n" + PLAIN.replace("\n3", "\n# again\n3"),
    "units row": PLAIN.replace("signal\n", "signal\nMHz,(V)\n"),
    "ruled": PLAIN.replace("signal\n", "signal\n-----,-----\n"),
    "header case": PLAIN.replace("Delta,probe signal", " DELTA ,Probe_Signal"),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "notes": 'Delta,probe signal,note\n-1.5,0.25,"a;\nb"\n2.125,1234.5\n3,1e-3,n/a\n',
    "empty first cells": "note\tDelta\tprobe signal\n\t-1.5\t0.25\nb\t2.125\t1234.5\n\t3\t1e-3",
    "excel hint": "sep=;\n" + EUROPEAN,
    "minus and fortran": PLAIN.replace("1e-3", "1D-3").replace("-", "−"),
    "fenced": f"```csv\n{PLAIN}```",
}


def table(text):
    return read_table(text.encode(), "data.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_numbers(form, encoding):
    found = read_table(FORMS[form].replace("\n", "\r\n").encode(encoding), "data.csv")
    assert found.column("Delta") == (-1.5, 2.125, 3)
    assert found.column("probe signal") == (0.25, 1234.5, 0.001)


@settings(derandomize=True, database=None, deadline=None)
@given(
    st.lists(st.tuples(*[st.floats(-1e300, 1e300)] * 2), min_size=1, max_size=5),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from(["# ", ""]),
)
def test_what_numpy_saves_comes_back(rows, separator, comment):
    stream = io.BytesIO()
    np.savetxt(stream, rows, delimiter=separator, header=f"x{separator}y", comments=comment)
    found = read_table(stream.getvalue(), "data.csv")
    assert list(zip(found.column("x"), found.column("y"), strict=True)) == rows


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("1\n2.5", [(1, 2.5)]),
        ("x\n1,5\n2,25", [(1.5, 2.25)]),
        ("1,5\n2", [(1.5, 2)]),
        ("x,y\n1,5\n2,25", [(1, 2), (5, 25)]),
        ("1,2,3\n4,5,6", [(1, 4), (2, 5), (3, 6)]),
        ("A title\n1.0,5\n2.0,6", [(1, 2), (5, 6)]),
        ("1,5 2,5\n3,5 4,5", [(1.5, 3.5), (2.5, 4.5)]),
        ("x (MHz) y (V)\n1 2", [(1,), (2,)]),
        ("x;y\n1.250;2.500", [(1.25,), (2.5,)]),
        ("x;y\n1.250;2,5\n1.000,5;1", [(1250, 1000.5), (2.5, 1)]),
    ],
)
def test_commas_that_the_table_itself_explains(text, columns):
    found = table(text)
    assert [found.numbers(index) for index in range(found.width)] == columns


@pytest.mark.parametrize(
    "cell", ["nan", "-inf", "#N/A", "#NV", "#¡VALOR!", "#DIV/0!", "n/a", "1.2.3", "5V", "1e999"]
)
@pytest.mark.parametrize("row", [0, 1, 2])
@pytest.mark.parametrize("rest", ["", ",7"])
def test_a_bad_cell_is_reported_with_its_row(cell, row, rest):
    cells = ["1.5", "2.5"]
    cells.insert(row, cell)
    with pytest.raises(InputError) as caught:
        table("\n".join(["x,y" if rest else "x", *(c + rest for c in cells)])).column("x")
    assert (caught.value.at.line, marked(caught.value.at)) == (row + 2, cell)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("1,5\n2,5", 1, "two columns or mark decimals"),
        ("x;y\n1,250;1\n2,500;2", 2, "1250 or 1.25"),
        ("x;y\n500;1\n1.500;2", 3, "1.5 or 1500"),
        ("x;y\n1.250;0,5", 2, "1.25 or 1250"),
        ("x,y\n0,5,1,5\n1,5,2,5", 1, "decimal commas"),
        ("x,y\n1,2\n1,5,2\n3,4", 3, "3 cells"),
        ("x y\n1 2\n3\n4 5", 3, "1 cells"),
        ("x\n1\n5 V\n2", 3, "2 cells"),
        ("x,y\n1.5,\nx,y\n2.5,3\n4.5,5", 3, "not a finite number"),
        ("x,y\n1,2\n,3\n4,5", 3, "empty"),
        ("x,y\n1,2\nx,y\n4,5", 3, "not a finite number"),
        ("x,y\n1.5,2\nlost\n4,5\n5,6", 3, "not a finite number"),
        ('x\n1\n""\n2', 3, "empty"),
        ('x,y\n1,"a\n2,b\n3,c', 2, "never closed"),
        ("oops,1.5\n1.5,2\n2.5,3", 1, "neither a header nor"),
        ("x,x\n1,2", 1, "could both be"),
        ("X, X\n1,2", 1, "could both be"),
        ("x,y\n", 1, "no numbers"),
        ("PK\x03\x04", 1, "workbook"),
    ],
)
def test_refusals(text, line, words):
    with pytest.raises(InputError, match=words) as caught:
        table(text).column("x")
    assert caught.value.at.line == line


def test_exact_names_come_first():
    found = table("delta,Delta,X.re\n1,2,3")
    assert found.match(["Delta", "delta", "x.re", "x.im"]) == {"Delta": 1, "delta": 0, "x.re": 2}
    assert table("Delta\n1").match(["delta", "Delta"]) == {"Delta": 0}
    with pytest.raises(InputError, match="Spell it exactly"):
        table("DELTA\n1").match(["delta", "Delta"])


def law(folder, fields, text):
    (folder / "law.csv").write_text(text)
    config = read(f"{CLEAN}distribution: {{Gamma: {{file: law.csv, {fields}}}}}", folder)
    return config.distribution["Gamma"].columns


@pytest.mark.parametrize(
    ("fields", "text", "columns"),
    [
        ("type: table", "2 0\n1 5", ((1, 2), (5, 0))),
        ("type: table", "counts,gamma\n5,1\n0,2", ((1, 2), (5, 0))),
        ("type: table, column: b, density: 3", "a,b,c\nx,1,5\ny,2,0", ((1, 2), (5, 0))),
        ("type: samples", "3\n1\n3", ((3, 1, 3),)),
        ("type: samples, column: b", "a,b\nx,1", ((1,),)),
    ],
)
def test_laws_from_tables(tmp_path, fields, text, columns):
    assert law(tmp_path, fields, text) == columns


@pytest.mark.parametrize(
    ("fields", "text", "words"),
    [
        ("type: table", "1 1\n2 -1", "law.csv:2:3: a density cannot be negative"),
        ("type: table", "1 1\n1 2", "given twice"),
        ("type: table", "1 0\n2 0", "no area"),
        ("type: table", "1 1 1\n2 2 2", "cannot tell"),
        ("type: samples", "a,b\n1,2", "Choose with 'column'"),
        ("type: samples", "rate (MHz)\nabout 5\n6", "law.csv:2:1: this row could be the header"),
        ("type: samples, column: rat", "rate\n1", "Did you mean 'rate'"),
    ],
)
def test_laws_that_are_refused(tmp_path, fields, text, words):
    with pytest.raises(InputError, match=words):
        law(tmp_path, fields, text)
