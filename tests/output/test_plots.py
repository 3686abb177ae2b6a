"""What each kind of picture draws, read back from its figure."""

import matplotlib
import numpy as np
import pytest

import steadysweep as ss
from steadysweep.output.plots.poles import poles_at
from steadysweep.results import Eigenbasis

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def grid(make_result):
    """A function that gives n = a + 100 b + 10^4 c + ... over axes 1, 2, 3, ... of given sizes."""

    def make(*sizes, **more):
        axes = {name: np.arange(1.0, size + 1) for name, size in zip("abcd", sizes, strict=False)}
        grids = np.meshgrid(*axes.values(), indexing="ij")
        return make_result(axes, {"n": sum(100**k * g for k, g in enumerate(grids))}, **more)

    return make


@pytest.fixture
def lorentzian(make_result):
    """1 / ((v - 3)^2 + 4) about v = 1, whose poles are 3 +- 2i, with one mode of padding."""
    poles = np.array([3 + 2j, 3 - 2j])
    residues = 1 / (poles - poles[::-1])
    eigenvalues = 1 / (1 - poles)
    modes = np.append(residues * eigenvalues**2, 0).reshape(3, 1, 1)
    one = np.array(1.0)
    basis = Eigenbasis("v", one, np.append(eigenvalues, 0), np.eye(1) / 8, modes, -9 * one, 9 * one)
    v = np.linspace(-9, 9, 50)
    return make_result({"v": v}, {"n": 1 / ((v - 3) ** 2 + 4)}, eigenbasis=basis)


def test_a_curve_has_its_units_its_scale_and_ascending_points(make_result):
    units = {"x": "MHz", "z": "V"}
    result = make_result({"x": [10, 1, 100]}, {"z": [2 + 5j, 1, 3j]}, units=units, log_axes=("x",))
    (panel,) = result.plot().axes
    assert (panel.get_xlabel(), panel.get_ylabel(), panel.get_xscale()) == (
        "x (MHz)",
        "z (V)",
        "log",
    )
    assert {line.get_label(): line.get_xydata().tolist() for line in panel.lines} == {
        "Re": [[1, 1], [10, 2], [100, 0]],
        "Im": [[1, 0], [10, 5], [100, 3]],
    }


def test_failed_points_are_marked(make_result):
    figure = make_result({"x": [1, 2, 3]}, {"n": [1, np.nan, 3]}, status=[0, 2, 1]).plot()
    assert figure.axes[0].lines[-1].get_xdata().tolist() == [2]
    assert "no value (1 point)" in figure.get_supxlabel()


def test_a_short_second_axis_gives_a_family(grid):
    figure = grid(20, 3).plot()
    assert [line.get_ydata()[-1] for line in figure.axes[0].lines] == [120, 220, 320]
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["1", "2", "3"]


@pytest.mark.parametrize(("x", "sides", "corner"), [(None, "ab", 112), ("b", "ba", 1001)])
def test_a_map_is_the_right_way_round(grid, x, sides, corner):
    panel = grid(12, 10).plot(x=x).axes[0]
    assert panel.get_xlabel() + panel.get_ylabel() == sides
    assert panel.collections[0].get_array()[0, -1] == corner


def test_the_kind_can_be_chosen(grid):
    assert len(grid(30, 20).plot(kind="curves").axes[0].lines) == 8
    assert grid(5, 2).plot(kind="map").axes[0].collections[0].get_array().shape == (2, 5)


def test_more_axes_give_slices_that_say_where_they_are(grid):
    figure = grid(12, 10, 4, 3).plot()
    panels = figure.axes[:4]
    assert [panel.get_title() for panel in panels] == ["c = 1", "c = 2", "c = 3", "c = 4"]
    assert [panel.collections[0].get_array()[0, 0] for panel in panels] == [
        2_000_101 + 10_000 * c for c in (1, 2, 3, 4)
    ]
    assert figure.get_supxlabel() == "d = 2"


def test_a_slice_is_taken_at_the_nearest_point(grid):
    figure = grid(4, 3, 5).plot(at={"a": 2.2, "c": 5})
    assert figure.axes[0].lines[0].get_ydata().tolist() == [50_102, 50_202, 50_302]
    assert figure.get_supxlabel() == "a = 2, c = 5"


def test_no_axes_give_bars(make_result):
    (panel,) = make_result({}, {"n": 0.25, "z": 1 - 2j}).plot().axes
    assert [bar.get_width() for bar in panel.patches] == [0.25, 1, -2]


def test_what_is_left_out_or_mere_rounding_is_said(make_result):
    many = make_result({"x": [1, 2]}, {f"p{n}": [1e-17, -1e-17] for n in range(13)})
    assert "the first 12 of 13" in many.plot().get_supxlabel()
    note = many.plot(only="p12", log=True).get_supxlabel()
    assert "p12 is zero within its error" in note
    assert "not positive" in note


@pytest.mark.parametrize("sizes", [(), (3,), (3, 2), (9, 9)])
@pytest.mark.parametrize("value", [np.nan, 0.0, 2.0])
def test_values_that_never_vary_are_drawn(make_result, sizes, value, tmp_path):
    axes = {f"x{k}": range(size) for k, size in enumerate(sizes)}
    make_result(axes, {"n": np.full(sizes, value)}).plot(tmp_path / "p.svg", log=value > 0)
    assert b"</svg>" in (tmp_path / "p.svg").read_bytes()


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")]
)
def test_text_is_never_mathematics(make_result, tmp_path, kind, start):
    text = r"$\nonsense{$ \$ <&"
    result = make_result(
        {text: [1, 2], "b": [1, 2, 3]},
        {"_" + text: np.ones((2, 3))},
        description=text + "\x00\x1b",
        units={"b": text},
    )
    with matplotlib.rc_context({"text.usetex": True}):
        result.plot(tmp_path / f"p.{kind}")
    assert (tmp_path / f"p.{kind}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"only": "N"}, "Did you mean the observable 'n'"),
        ({"at": {"q": 1}}, "no axis 'q'"),
        ({"at": {"a": 40}}, "outside the sweep"),
        ({"at": {"a": 1}, "x": "a"}, "held at one point"),
        ({"at": {"a": 1}, "kind": "map"}, "two axes"),
        ({"kind": "pie"}, "unknown kind"),
        ({"poles": True}, "--eigenbasis"),
        ({"path": "p.gif"}, ".png, .pdf or .svg"),
    ],
)
def test_views_that_do_not_exist(grid, keywords, words):
    with pytest.raises(ss.InputError, match=words):
        grid(4, 3).plot(**keywords)


def test_the_poles_of_a_lorentzian(lorentzian, tmp_path):
    plane = lorentzian.plot(tmp_path / "p.png", poles=True).axes[1]
    drawn = sorted(plane.collections[0].get_offsets().tolist(), key=lambda point: point[1])
    np.testing.assert_allclose(drawn, [[3, -2], [3, 2]])


@pytest.mark.parametrize("span", [(-9, 9), (0, 2), (6, 8)])
def test_a_weight_is_the_most_that_a_pole_adds_over_the_span(lorentzian, span):
    v = np.linspace(*span, 20_001)
    term = (1 / (v - 3 - 2j) - 1 / (1 - 3 - 2j)) / 4j
    weights = poles_at(lorentzian.eigenbasis, (), span).weights
    np.testing.assert_allclose(weights, np.abs(term).max(), rtol=1e-7)


def test_a_real_pole_that_is_mere_rounding_stays_faint():
    zero = np.array(0.0)
    eigenvalues, modes = np.array([-0.5, 1j]), np.array([1e-14, 1j]).reshape(2, 1, 1)
    basis = Eigenbasis("v", zero, eigenvalues, np.eye(1), modes, zero, zero + 4)
    weights = poles_at(basis, (), (0, 4)).weights
    assert weights.tolist() == pytest.approx(
        [1e-14 * 2 / (0.5 * 0.004), 4 / 17**0.5], abs=0, rel=1e-9
    )
