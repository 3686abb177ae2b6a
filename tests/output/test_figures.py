"""Labels, scales, several results and sizes for print, read back from the figure or its file."""

import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import font_manager

import steadysweep as ss

pytestmark = pytest.mark.filterwarnings("error")
X = np.arange(1.0, 11)


@pytest.fixture
def line(make_result):
    return make_result({"x": X}, {"n": X**2, "m": X - 3}, units={"x": "MHz"})


@pytest.fixture
def plane(make_result):
    return make_result({"y": X[:9], "x": X}, {"n": X[:9, None] * X})


def test_labels_are_saved_and_drawn_with_their_units(line, tmp_path):
    replace(line, labels={"x": r"$\Delta$", "n": "old"}).save(tmp_path / "r.h5")
    figure = ss.read(tmp_path / "r.h5").plot(tmp_path / "p.pdf", labels={"n": r"$\bar n$"})
    assert [(p.get_xlabel(), p.get_ylabel()) for p in figure.axes] == [
        (r"$\Delta$ (MHz)", r"$\bar n$"),
        (r"$\Delta$ (MHz)", "m"),
    ]


def test_each_panel_has_its_own_scale_and_limits(line):
    first, second = line.plot(log=["n", "x"], limits={"m": (None, 20), "x": (2, 5)}).axes
    assert (first.get_yscale(), second.get_yscale(), second.get_xscale()) == (
        "log",
        "linear",
        "log",
    )
    assert (first.get_xlim(), second.get_ylim()[1]) == ((2, 5), 20)
    assert 25 < first.get_ylim()[1] < 30  # it fits what is shown


@pytest.mark.parametrize(
    ("keywords", "name", "ends", "middle"),
    [
        ({}, "viridis", (1, 90), 45.5),
        ({"cmap": "magma", "limits": (0, 50)}, "magma", (0, 50), 25),
        ({"center": 10}, "RdBu_r", (-70, 90), 10),
        ({"center": {"n": 10}, "limits": (0, 50)}, "RdBu_r", (0, 50), 10),
        ({"log": "n", "limits": (1, 100)}, "viridis", (1, 100), 10),
    ],
)
def test_the_colours_of_a_map(plane, keywords, name, ends, middle):
    mesh = plane.plot(**keywords).axes[0].collections[0]
    assert (mesh.get_cmap().name, mesh.get_clim()) == (name, ends)
    assert mesh.norm(middle) == pytest.approx(0.5)


def test_results_share_a_figure(line, plane):
    figure = line.plot(compare=plane, at={"y": 3}, legend=["square", "$3x$"])
    (panel,) = figure.axes
    assert [curve.get_ydata()[-1] for curve in panel.lines] == [100, 30]
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["square", "$3x$"]
    assert figure.get_supxlabel() == "$3x$: y = 3"


def test_results_that_would_mislead_on_one_figure(line, plane, make_result):
    for other, words in [
        (plane, "--at y=VALUE"),
        (replace(line, units={"x": "GHz"}), "different units: GHz, MHz"),
        (make_result({"t": X}, {"n": X}), "different axes"),
        (make_result({"x": X}, {"k": X}), "share no observable"),
        (make_result({"x": X}, {"n": X * 1j}), "complex in only some"),
    ]:
        with pytest.raises(ss.InputError, match=words):
            line.plot(compare=[other])


@pytest.mark.parametrize(("width", "points"), [("single", 243), ("double", 504), ("5.08cm", 144)])
def test_a_figure_for_print_has_its_width_and_embedded_type(line, tmp_path, width, points):
    figure = line.plot(tmp_path / "p.pdf", width=width, height="3in")
    pdf = (tmp_path / "p.pdf").read_bytes()
    box = re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+) \]", pdf)
    assert list(map(float, box.groups())) == pytest.approx([points, 216])
    assert b"/FontFile2" in pdf and b"/Subtype /Image" not in pdf
    assert {text.get_fontsize() for text in figure.axes[0].get_xticklabels()} == {8}


def test_characters_that_no_font_has_get_one_warning(line, tmp_path, monkeypatch):
    fonts = font_manager.fontManager
    monkeypatch.setattr(fonts, "ttflist", [f for f in fonts.ttflist if "mpl-data" in f.fname])
    with pytest.warns(UserWarning, match="no installed font has the characters 失谐") as caught:
        line.plot(tmp_path / "p.png", labels={"x": "失谐"})
    assert len(caught) == 1


def test_characters_that_tex_lacks_get_a_warning(line, tmp_path):
    with pytest.warns(UserWarning, match="TeX has no characters 失谐, .*outside the dollars"):
        line.plot(tmp_path / "p.png", labels={"x": "$Δ_{失谐}$"})


def test_another_font_supplies_a_character(line, tmp_path):
    """Matplotlib's STIX fonts have this one, and its default font does not."""
    figure = line.plot(tmp_path / "p.png", title="\N{MATHEMATICAL SCRIPT CAPITAL A}")
    assert len(figure.texts[0].get_fontfamily()) == 2


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"labels": {"n": r"$\nonsense$"}}, "label of 'n'.*nonsense"),
        ({"labels": {"q": "q"}}, "no axis or observable 'q'"),
        ({"title": "$x"}, "never closed"),
        ({"cmap": "virdis"}, "Did you mean 'viridis'"),
        ({"limits": (2, 1)}, "rising"),
        ({"limits": 3}, "two ends"),
        ({"limits": (100, None)}, "past all its values"),
        ({"limits": {"x": (20, 30)}}, "fewer than two"),
        ({"limits": (0, 1), "log": True}, "above zero"),
        ({"center": 5, "log": True}, "both a centre"),
        ({"center": 5, "limits": (6, 7)}, "not between"),
        ({"center": 5, "at": {"y": 1}}, "only the colours of a map"),
        ({"cmap": "magma", "at": {"y": 1}}, "no use for a colour map"),
        ({"legend": ["a"]}, "several results"),
        ({"width": "86"}, "mm, cm"),
        ({"width": "9" * 100_000}, "mm, cm"),
        ({"height": "9999in"}, "100cm"),
    ],
)
def test_settings_that_cannot_be_drawn(plane, keywords, words):
    with pytest.raises(ss.InputError, match=words):
        plane.plot(**keywords)
