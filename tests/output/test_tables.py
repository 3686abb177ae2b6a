"""CSV, JSON and the table for people."""

import csv
import io
import json

import numpy as np
import pytest

from steadysweep.output.tables import Table, aligned, csv_header, csv_rows, json_rows, result_table
from steadysweep.output.text import inert


def as_csv(table):
    return csv_header(table) + "".join(csv_rows(table))


def as_json(table):
    return json.loads("[" + ",".join(json_rows(table)) + "]", parse_constant=pytest.fail)


def test_axes_come_first_with_the_first_one_slowest(make_result):
    result = make_result(
        {"a": [1, 2], "b": [0.5, -0.25]}, {"z": [[1j, 2], [3, 4 - 1j]], "n": [[5.0, 6], [7, 8]]}
    )
    assert as_csv(result_table(result)).splitlines() == [
        "a,b,z.re,z.im,n",
        "1.0,0.5,0.0,1.0,5.0",
        "1.0,-0.25,2.0,0.0,6.0",
        "2.0,0.5,3.0,0.0,7.0",
        "2.0,-0.25,4.0,-1.0,8.0",
    ]


def test_no_axes_give_one_row(make_result):
    assert (
        as_csv(result_table(make_result({}, {"n": 0.5}), errors=True)) == "n,n.error\n0.5,1e-12\n"
    )


def test_every_bit_survives_a_table_of_many_blocks(make_result):
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=7), rng.normal(size=6001)
    values = rng.normal(size=(7, 6001)) * 10.0 ** rng.integers(-300, 300, (7, 6001))
    values[0, :2] = np.nan, 5e-324
    table = result_table(make_result({"a": a, "b": b}, {"n": values}))
    expected = np.column_stack([a.repeat(6001), np.tile(b, 7), values.ravel()])
    read = np.loadtxt(io.StringIO(as_csv(table)), delimiter=",", skiprows=1)
    np.testing.assert_array_equal(read, expected)
    rows = [list(row.values()) for row in as_json(table)]
    np.testing.assert_array_equal(np.array(rows, float), expected)


def test_a_missing_value_is_missing_in_both_parts(make_result):
    table = result_table(make_result({"x": [1, 2]}, {"z": [np.nan, 1j], "n": [np.inf, 2]}))
    assert as_csv(table).splitlines()[1] == "1.0,nan,nan,inf"
    assert as_json(table)[0] == {"x": 1.0, "z.re": None, "z.im": None, "n": None}


def test_names_stay_text_in_a_spreadsheet():
    names = ["=1+1", "+x", "-x", " @x", 'a,"b"', "\tx", "a;=b", "Ω %s"]
    table = Table(dict.fromkeys(names, np.array([-1.0]))).labelled("config", "=cmd()")
    header, row = csv.reader(io.StringIO(as_csv(table)))
    assert header == ["config", "'=1+1", "'+x", "'-x", "' @x", 'a,"b"', "\\tx", "a;=b", "Ω %s"]
    assert row == ["'=cmd()", *["-1.0"] * 8]
    assert list(as_json(table)[0]) == ["config", *names]


def test_no_column_hides_another(make_result):
    table = result_table(make_result({}, {"z": 1 + 2j, "z.re": 3.0, "config": 4.0}))
    assert as_csv(table.labelled("config", "c")) == (
        "config_,z.re,z.im,z.re_,config\nc,1.0,2.0,3.0,4.0\n"
    )


def test_a_short_table_spans_the_sweep_and_says_that_it_is_short(make_result):
    x = np.linspace(0, 10, 1001)
    table = result_table(make_result({"x": x}, {"n": x**2}, units={"x": "MHz"}))
    lines = aligned(table, short=True).splitlines()
    assert [line.split() for line in (lines[0], lines[2], lines[3], lines[-2])] == [
        ["x", "(MHz)", "n"],
        ["0", "0"],
        ["0.5", "0.25"],
        ["10", "100"],
    ]
    assert "21 of 1,001 rows" in lines[-1]
    assert len(aligned(table).splitlines()) == 1003


def test_close_values_get_the_digits_that_tell_them_apart():
    table = Table({"f": np.array([6834.682610, 6834.682611])})
    assert aligned(table).split()[2:] == ["6834.68261", "6834.682611"]


def test_a_wide_table_is_folded_with_its_first_column_repeated():
    table = Table({f"column{n}": np.array([n + 0.5]) for n in range(12)})
    text = aligned(table, width=40)
    assert max(map(len, text.splitlines())) <= 40
    assert all(f" {n}.5" in text for n in range(12))
    assert text.count("column0") == len(text.split("\n\n")) == 4


def test_escape_codes_are_spelt_out():
    table = Table({"\x1b[2J[bold]": np.array([1.0])}, {"\x1b[2J[bold]": "\x9b\u202e"})
    assert aligned(table).splitlines()[0] == "\\x1b[2J[bold] (\\x9b\\u202e)"
    assert inert("a\r\nb", keep="\n") == "a\\r\nb"
