"""Tables as instruments save them: preambles, units, remarks and closing lines."""

import pytest
from config_shapes import CLEAN, read

from steadysweep.config import read_table
from steadysweep.config.tables.units import differ, split_unit
from steadysweep.errors import InputError
from steadysweep.verify.cautions import file_unit_warnings

X, Y = (-1.5, 0, 2.25, 4), (0.25, 0.5, 1.5, 0.125)
SETTINGS = "".join(f"Knob {chr(65 + k % 26)}{k},{k}.5\n" for k in range(60))


def rows(form="{},{}"):
    return "".join(form.format(x, y) + "\n" for x, y in zip(X, Y, strict=True))


COMMAS, TABS, SPACES = rows(), rows("{}\t{}"), rows("{} {}")
GERMAN = rows("{};{}").replace(".", ",")

# Each has Delta in MHz and signal in V.
NAMED = {
    "brackets": "Delta (MHz),signal [V]\n" + COMMAS,
    "tight brackets": "Delta(MHz),signal[V]\n" + COMMAS,
    "slashes": "Delta / MHz;signal/V\n" + GERMAN,
    "slashes and spaces": "Delta / MHz signal / V\n" + SPACES,
    "brackets and spaces": "Delta (MHz) signal (V)\n" + SPACES,
    "in": "Delta in MHz\tSignal in V\n" + TABS,
    "underscores": "Delta_MHz,signal_V\n" + COMMAS,
    "commas": '"Delta, MHz","signal, V"\n' + COMMAS,
    "units below": "Delta,signal\nMHz,Volts\n" + COMMAS,
    "units above": "MHz,V\nDelta,signal\n" + COMMAS,
    "units after a gap": "Delta,signal\n\n(MHz),(V)\n\n" + COMMAS,
    "commented": "# Scan 3\n# Delta\tsignal\n# MHz\tV\n" + TABS,
    "commented units": "Delta,signal\n# MHz,V\n" + COMMAS,
    "commented names": "# Delta signal\nMHz V\n" + SPACES,
    "a comment below": "# Delta (MHz), signal (V)\n# second try\n# with the lid on\n" + SPACES,
    "a comment saved by a spreadsheet": '"# Delta","signal"\n"# MHz","V"\n' + COMMAS,
    "wide brackets": "Delta\uff08MHz\uff09,signal [V]\n" + COMMAS,
    "square brackets below": "Delta,signal\n[MHz],[V]\n" + COMMAS,
    "round brackets below": "Delta signal\n(MHz) (V rms)\n" + SPACES,
    "other comment signs": "* gain = 3\n; Delta signal\n; MHz V\n" + SPACES,
    "a count below": "Delta [MHz],signal [V]\n20 averages\n" + COMMAS,
    "a closing sentence": "Delta/MHz signal/V\n" + SPACES + "\nSaved by Scope 3.1 on 3 May\n",
    "a lead": "# Columns: Delta signal\n# Units: MHz V\n" + COMMAS,
    "a lock-in": "% Module: Sweeper\n% Delta (MHz); signal (V)\n" + rows("{}; {}"),
    "an analyser": "!CSV A.01\n!Date: 3 May\nBEGIN CH1\nDelta(MHz),signal(V)\n" + COMMAS + "END\n",
    "origin": "Delta\tsignal\nMHz\tV\nlaser\tcold cell\n" + TABS,
    "origin, one remark": "Delta\tsignal\nMHz\tV\n\t300 K\n" + TABS,
    "a remark below": "Delta [MHz],signal [V]\ntaken by hand, twice, at night\n" + COMMAS,
    "a date below": "Delta [MHz],signal [V]\n2024-05-03 12:30\n" + COMMAS,
    "settings below": "Delta [MHz],signal [V]\nGain,10\n" + COMMAS,
    "a long preamble": SETTINGS + "Delta (MHz),signal (V)\n" + COMMAS,
    "another separator above": SETTINGS.replace(",", ";") + "Delta/MHz,signal/V\n" + COMMAS,
    "numbers above": "Points,Averages\n4,16\n\nDelta (MHz),signal (V)\n" + COMMAS,
    "a count above": "Maker Scope\n4\n100 ms\nDelta(MHz) signal(V)\n" + SPACES,
    "a closing line": "Delta (MHz),signal (V)\n" + COMMAS + "\nScan finished\nPoints: 4\n",
    "a column of remarks": "Delta,signal,note\nMHz,Volt\n" + rows("{},{},ok"),
    "excel, from B3": ",,\n,My scan,\n,Delta (MHz),signal (V)\n" + rows(",{},{}") + ",,\n",
    "labview": "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDate\t2024/05/03\n"
    "***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t4\t4\t\nDelta_X\t1.0\t1.0\t\n"
    "***End_of_Header***\t\t\t\nX_Value\tDelta (MHz)\tsignal (V)\tComment\n" + rows("\t{}\t{}"),
}
NUMBERED = {
    "bare": rows("  {:10.4f}  {:10.4f}"),
    "channels": "x-axis,1\nsecond,Volt\n" + rows("{:+.4E},{:+.4E}"),
    "channels alone": "Delta,1\n" + COMMAS,
    "a start and a step": "X,CH1,Start,Increment,\nSequence,Volt,-3e-3,5e-6\n" + rows("{},{},"),
    "segments": "SCOPE,123,Waveform\nSegments,1,SegmentSize,4\nSegment,TrigTime,Since\n"
    "#1,03-May-2024 12:00:00,0\nTime,Ampl\n" + COMMAS,
    "two rows of words": "Source,CH1\nTime,Ampl\n" + COMMAS,
    "settings only": "Model,Scope\nRecord Length,4\nProbe,10\n" + COMMAS,
    "unknown settings": "Tau,0.03\nSlope,24\n" + COMMAS,
    "many settings": SETTINGS + "Points,4\n" + COMMAS,
    "settings with units": "Type;SA;\nCenter Freq;1,5e9;Hz\nValues;4;\n" + GERMAN,
    "a date": "03.05.2024 12:30\nOperator: Ada\n" + TABS,
    "a spectrometer": "Date: Fri May 03\nIntegration Time (usec): 1000\n"
    ">>>>>Begin Spectral Data<<<<<\n" + TABS + ">>>>>End Spectral Data<<<<<\n",
    "sections": "[Header]\nName;cell\nLamp;2\n[Data]\n" + GERMAN + "[Extra]\nLamp;3\n",
    "too few names": "Delta,signal\n" + rows("{},{},1"),
}


def table(text):
    return read_table(text.encode(), "data.csv")


@pytest.mark.parametrize("form", NAMED)
def test_names_and_units_are_found(form):
    found = table(NAMED[form]).headed_for(["Delta", "signal"])
    places = found.match(["Delta", "signal"])
    assert (found.numbers(places["Delta"]), found.numbers(places["signal"])) == (X, Y)
    assert found.unit(places["Delta"]) == "MHz" and found.unit(places["signal"]).startswith("V")
    assert table(NAMED[form]).find("Delta") == places["Delta"]


@pytest.mark.parametrize("form", NUMBERED)
def test_columns_are_found_by_number(form):
    found = table(NUMBERED[form])
    found.require_clear_start()
    assert (found.numbers(0), found.numbers(1)) == (X, Y)


@pytest.mark.parametrize(
    "head", ["Sensitivity,100 mV\n", "Horizontal Units,MHz\nTIME,CH1\n", "T,V\n", "Gain: 2,5 V\n"]
)
def test_a_setting_or_a_name_is_not_a_columns_unit(head):
    found = table(head + COMMAS)
    assert (found.unit(0), found.unit(1)) == ("", "")


def test_settings_beside_the_data():
    sides = ["Record Length,4,", "Sample Interval,1e-3,", "Source,CH1,", ",,"]
    found = table("".join(f"{a},{b},\n" for a, b in zip(sides, COMMAS.split(), strict=True)))
    assert (found.numbers(3), found.numbers(4)) == (X, Y)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("x,y\nMHz,V\noops,7\n" + COMMAS, 3),
        ("x,y\nMHz,V\nnan,nan\n" + COMMAS, 3),
        ("x,y\n5 MHz,7 V\n" + COMMAS, 2),
        ("Gain,2\n,7\n" + COMMAS, 2),
        ("x,y\n" + COMMAS + "Total,7\n", 6),
        ("x,y\n" + COMMAS + "END\nx,y\n" + COMMAS, 6),
        ("x,y\n1,2\n\nx,y\n" + COMMAS, 4),
        ("x,y\n1,2\nlost,gone\n" + COMMAS, 2),
    ],
)
def test_what_may_be_data_is_not_dropped(text, line):
    with pytest.raises(InputError) as caught:
        found = table(text)
        found.require_clear_start()
        found.numbers(0)
    assert caught.value.at.line == line


def test_labels_are_not_taken_for_a_preamble():
    assert table("run,x\ndark,1\nlamp,2\n1,3\n2,4\n3,5\n4,6\n5,7").column("x") == (*range(1, 8),)


def test_a_title_does_not_name_a_column_by_chance():
    assert table("# sweeping Delta\nf counts\n" + SPACES).find("Delta") is None
    assert table("Sweep,Delta\nf,rate\n" + COMMAS).find("Delta") is None


@pytest.mark.parametrize(
    ("head", "words"),
    [
        ("y (V),y (mV)\n", "(?s)could both be 'y'.*2: 'y \\(mV\\)', starts with '0.25'"),
        ("x,y\ny,x\nsome,remark\n", "over another column"),
    ],
)
def test_two_readings_are_refused(head, words):
    with pytest.raises(InputError, match=words):
        table(head + COMMAS).headed_for(["x", "y"]).match(["x", "y"])


@pytest.mark.parametrize(
    "name", ["Delta/Gamma", "abs(x)", "q[0]", "n_m", "T_K", "probe signal", "Channel A", "MHz"]
)
def test_what_is_not_a_unit(name):
    assert split_unit(name) == (name, "")


@pytest.mark.parametrize(
    ("first", "second", "differs"),
    [
        ("MHz", "GHz", True),
        ("MHz", "mHz", True),
        ("mV", "Volt", True),
        ("MHz", "rad/us", True),
        ("Volts", "V", False),
        ("millivolt", "mV", False),
        ("MHZ", "MHz", False),
        ("µs", r"$\mu$s", False),
        ("s⁻¹", "1/s", False),
        ("°C", "C", False),
        ("arb. units", "a.u.", False),
        ("-", "V", False),
    ],
)
def test_units_are_compared_by_meaning(first, second, differs):
    assert differ(first, second) == differs


def config(folder, text, more):
    (folder / "t.csv").write_text(text)
    return read(CLEAN + more, folder)


@pytest.mark.parametrize(
    ("head", "column", "values"),
    [
        ("x-axis,1\nMHz,Volt\n", "1", X),
        ("x-axis,1\nMHz,Volt\n", "Volt", Y),
        ("x-axis,1\nMHz,Volt\n", "x-axis", X),
        ("# f,g\n# MHz,V\n", "V", Y),
        ("# f,g\n# MHz,V\n", "g", Y),
        ("f (MHz),f\n", "f", Y),
        ("f (MHz),F\n", "f", Y),
        ("f (MHz),f (GHz)\n", "f (GHz)", Y),
        ("f,g\nlaser,cell\n", "g", Y),
    ],
)
def test_a_config_takes_a_column_by_any_heading(tmp_path, head, column, values):
    law = f"distribution: {{Gamma: {{type: samples, file: t.csv, column: {column}}}}}"
    assert config(tmp_path, head + COMMAS, law).distribution["Gamma"].columns == (values,)


def test_a_density_with_units_is_found_by_name_and_its_unit_is_checked(tmp_path):
    more = "distribution: {Gamma: {type: table, file: t.csv}}\nunits: {Gamma: MHz}"
    found = config(tmp_path, "density (1/kHz),Gamma (kHz)\n" + rows("{1},{0}"), more)
    assert found.distribution["Gamma"].columns == (X, Y)
    (warning,) = file_unit_warnings(found)
    assert warning.startswith("t.csv:1:17: the table gives 'Gamma' in 'kHz', but the config has")
