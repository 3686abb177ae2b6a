"""How `fit` finds its columns: by their headers, or as --column and `columns` say."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import steadysweep as ss

DELTA = np.linspace(-3, 3, 13)


@pytest.fixture
def saved(excited):
    def save(head, row="{x},{y}"):
        rows = (row.format(x=x, y=excited(x, 1.5)) for x in DELTA)
        Path("scan.csv").write_text(head + "\n".join(rows), encoding="utf-8")
        return "scan.csv"

    return save


def fit(run, path, *columns):
    return run("fit", "atom.yaml", path, "--free=Omega", *(f"--column={c}" for c in columns))


def omega(done):
    assert done.code == 0, done.err
    return float(done.out.splitlines()[1].split(",")[1])


@pytest.mark.parametrize(
    ("head", "columns"),
    [
        ("", ["Delta=1", "excited=2"]),
        ("f,CH 1\n", ["Delta=f", "excited=CH 1"]),
        ("Delta,CH1\n", ["excited=2"]),
        ("excited,Delta\n", ["Delta=1", "excited=2"]),
    ],
)
def test_columns_are_chosen_by_header_or_number(run, saved, head, columns):
    done = fit(run, saved(head), *columns)
    assert omega(done) == pytest.approx(1.5) and "warning" not in done.err


def test_errors_and_parameters_can_be_chosen_too(saved):
    columns = {"Delta": 1, "excited": np.int64(2), "excited.err": 3, "Gamma": "4"}
    with pytest.warns(Warning, match="chi-square"):
        found = ss.fit("atom.yaml", saved("", "{x},{y},0.5,1"), "Omega", columns=columns)
    assert found.values["Omega"] == pytest.approx(1.5)
    assert set(found.sigma["excited"]) == {0.5} and set(found.coordinates["Gamma"]) == {1}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["Delta=0"], "counted from 1"),
        (["Delta=3"], "no column 3"),
        (["Delta=1", "excited=f"], "given to both"),
        (["Delta=1", "exited=2"], "Did you mean 'excited'"),
        (["excited=CH2"], "no column 'CH2'"),
        (["2"], "needs a name"),
    ],
)
def test_a_wrong_choice_is_refused(run, saved, columns, message):
    done = fit(run, saved("f,CH1\n"), *columns)
    assert done.code == 2 and message in done.err


@pytest.mark.parametrize(
    "head", ["Delta (MHz),excited [V]\n", "# Scan 2\n# Delta,excited\n# MHz,V\n"]
)
def test_a_header_with_units_needs_no_option(run, saved, head):
    done = fit(run, saved(head))
    assert omega(done) == pytest.approx(1.5) and "warning" not in done.err
    assert "Delta from column 1, excited from column 2" in done.err


def test_columns_that_do_not_match_are_listed_with_the_option(run, saved):
    done = fit(run, saved("x-axis,1\nMHz,Volt\n"))
    assert done.code == 2 and "--column Delta=N --column excited=N" in done.err
    assert "1: 'x-axis', in 'MHz', starts with '-3.0'" in done.err
    done = fit(run, "scan.csv", "Delta=1", "excited=2")
    assert omega(done) == pytest.approx(1.5) and "warning" not in done.err


def test_a_choice_settles_two_columns_of_one_name(run, saved):
    path = saved("Delta,excited (raw),excited (V)\n", "{x},7,{y}")
    assert "--column NAME=NUMBER" in fit(run, path).err
    assert omega(fit(run, path, "excited=excited (V)")) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("head", "row", "warning"),
    [
        ("x-axis,1,2\ns,Volt,Volt\n", "{x},{y},0.5", "give --column excited=3"),
        ("0,1\n", "{x},{y}", "scan.csv:1:1: this row is fitted as data"),
    ],
)
def test_a_table_that_numbers_its_own_columns_warns(run, saved, head, row, warning):
    assert warning in fit(run, saved(head, row), "Delta=1", "excited=2").err


def test_a_unit_that_differs_warns_in_a_fit_and_in_a_sweep(run, saved):
    config = Path("atom.yaml").read_text().partition("sweep:")[0]
    config += "sweep: {Delta: {file: axis.csv}}\nunits: {Delta: MHz}\n"
    Path("atom.yaml").write_text(config)
    Path("axis.csv").write_text("Delta / kHz\n1\n2\n")
    assert "axis.csv:1:1: the table gives 'Delta' in 'kHz'" in run("solve", "atom.yaml").err
    done = fit(run, saved("Delta,excited,excited.err\nGHz,V,mV\n", "{x},{y},1"))
    assert omega(done) == pytest.approx(1.5) and "axis.csv" not in done.err
    assert "'Delta' in 'GHz', but the config has 'MHz'" in done.err
    assert "'excited.err' in 'mV', but the column of 'excited' has 'V'" in done.err


def test_two_choices_settle_rows_of_two_whole_numbers(run):
    Path("counts.csv").write_text("-1,2\n0,6\n1,2\n")
    config = Path("atom.yaml").read_text().partition("observables:")[0]
    config += "observables: {y: Omega / (1 + 2*Delta^2)}\nsweep: {Delta: [0, 1]}\n"
    Path("atom.yaml").write_text(config)
    assert "two columns or mark decimals" in fit(run, "counts.csv").err
    assert omega(fit(run, "counts.csv", "Delta=1", "y=2")) == pytest.approx(6)


def test_a_parameter_with_a_unit_is_a_further_axis(run, excited):
    rows = (f"{x},3,{excited(x / 3, 0.5)}\n" for x in DELTA)
    Path("scan.csv").write_text("Delta,Gamma (MHz),excited\n" + "".join(rows))
    assert omega(fit(run, "scan.csv")) == pytest.approx(1.5)


def test_columns_in_memory_keep_their_rows_whatever_their_names(excited):
    y = excited(DELTA, 1.5)
    for data in ({0: DELTA, 1: y}, np.column_stack([DELTA, y])):
        found = ss.fit("atom.yaml", data, "Omega", columns={"Delta": 1, "excited": 2})
        assert list(found.measured["excited"]) == list(y)


def test_commas_that_could_mark_decimals_too_are_refused(run):
    Path("scan.csv").write_text("-1,50,0,025\n0,00,0,410\n1,50,0,125\n")
    done = fit(run, "scan.csv", "Delta=1", "excited=2")
    assert done.code == 2 and "4 whole numbers, or 2 numbers with decimal commas" in done.err


@pytest.mark.parametrize("level", ["0.0", "1e-200", "1e200"])
def test_a_dead_or_overloaded_channel_gives_no_fit(run, saved, level):
    done = fit(run, saved("Delta,excited\n", "{x}," + level))
    assert done.code == 3 and "did not converge" in done.err and not done.out


def test_a_long_scan_takes_memory_in_proportion(excited):
    def peak(rows):
        delta = np.linspace(-3, 3, rows)
        np.savetxt("scan.csv", np.c_[delta, excited(delta, 1.5)], header="Delta excited")
        tracemalloc.start()
        try:
            assert ss.fit("atom.yaml", "scan.csv", "Omega").values["Omega"] == pytest.approx(1.5)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)  # what is imported on first use would count
    assert peak(8_000) < 5 * peak(2_000)
