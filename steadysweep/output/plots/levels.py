"""An atom's level diagram: a row for each F, a column for each mF, and an arrow for each beam."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from steadysweep.algebra.nodes import Const
from steadysweep.atoms.structure.laboratory import Light
from steadysweep.atoms.structure.sublevels import hyperfine_shift
from steadysweep.atoms.structure.vapour import Vapour
from steadysweep.atoms.summary import axis_in_words, beam_in_words
from steadysweep.output.plots.lettering import literal
from steadysweep.output.plots.style import GREY, Picture

_GAP = 2.5  # rows between two states
_DASH = 0.36  # half the length of a sublevel's line, in steps of mF
_LANE = 0.7  # between the arrows, in steps of mF
_ROW_INCHES, _PANEL_INCHES = 0.23, 6.2

Heights = Mapping[tuple[str, Fraction], float]  # by level and F


def draw_levels(vapour: Vapour, title: str) -> Figure:
    """A panel for each isotope."""
    lab = vapour.lab
    heights = {isotope: _heights(vapour, isotope) for isotope in lab.abundances}
    width = max(8.0, _PANEL_INCHES * len(heights))
    letters = int(12.5 * width)  # in a line of the legend
    legend = [literal(f"{name}: {beam_in_words(b)}", letters) for name, b in lab.lights.items()]
    rows = max(max(each.values()) for each in heights.values())
    rows += sum(1 + text.count("\n") for text in legend)
    figure = Picture(figsize=(width, 2.2 + _ROW_INCHES * rows), layout="constrained")
    figure.suptitle(literal(title, int(0.75 * letters)))
    panels = figure.subplots(1, len(heights), squeeze=False)[0]
    for panel, (isotope, rows_at) in zip(panels, heights.items(), strict=True):
        edge = float(max(F for _, F in rows_at)) + 0.5
        _draw_sublevels(panel, vapour, isotope, rows_at, edge)
        for k, (name, light) in enumerate(lab.lights.items()):
            _draw_beam(
                panel, vapour, isotope, rows_at, name, edge + _LANE * (k + 0.7), _pen(k, light)
            )
    if legend:
        pens = [Line2D([], [], **_pen(k, light)) for k, light in enumerate(lab.lights.values())]
        note = "A beam drives every F of its two levels. Thin lines show one pair of F."
        key = figure.legend(
            pens, legend, loc="outside lower center", title=note, title_fontsize=9.5
        )
        key.get_title().set_color(GREY)
    return figure


def _pen(place: int, light: Light) -> dict[str, Any]:
    return {"color": f"C{place % 10}", "linestyle": "--" if light.given.weak else "-"}


def _heights(vapour: Vapour, isotope: str) -> Heights:
    """In the order of their energies at zero field, and not to scale."""
    atom = vapour.lab.atom
    constants = atom.constants[isotope]
    rows = sorted(
        (
            constants.terms[str(state)].frequency,
            state,
            hyperfine_shift(constants, state, F),
            F,
            name,
        )
        for name, level in atom.levels.items()
        for state in [level.state]
        for F in vapour.sublevels.hyperfine_levels(isotope, name)
    )
    states = list(dict.fromkeys(row[1] for row in rows))
    return {(name, F): k + _GAP * states.index(s) for k, (_, s, _, F, name) in enumerate(rows)}


def _draw_sublevels(panel: Axes, vapour: Vapour, isotope: str, at: Heights, edge: float) -> None:
    lab, sublevels = vapour.lab, vapour.sublevels
    right = edge + _LANE * (len(lab.lights) + 0.3)
    own = [each for each in sublevels.listed if each.isotope == isotope]
    m, y = np.array([(float(each.m), at[each.level, each.F]) for each in own]).T
    panel.hlines(list(at.values()), -edge, right, color="#e6e6e6", linewidth=0.8, zorder=0)
    panel.hlines(y, m - _DASH, m + _DASH, color="black", linewidth=2, zorder=3, label="sublevels")
    for (level, F), height in at.items():
        shift = hyperfine_shift(lab.atom.constants[isotope], lab.atom.levels[level].state, F)
        text = f" F = {F}" + f",  {float(shift) / 1e6:+.1f} MHz".replace("-", "\u2212") * bool(
            shift
        )
        panel.text(right, height, text, va="center", fontsize=9, color=GREY)
    panel.set_yticks(
        [np.mean([y for (each, _), y in at.items() if each == name]) for name in lab.atom.levels],
        [_level_label(vapour, isotope, name) for name in lab.atom.levels],
    )
    columns = sorted({each.m for each in own})
    panel.set_xticks([*map(float, columns)], [str(m).replace("-", "\u2212") for m in columns])
    panel.tick_params(length=0)
    panel.tick_params("x", labelsize=9)
    panel.spines[:].set_visible(False)
    panel.set(xlim=(-edge, right), ylim=(-0.7, max(at.values()) + 0.7), title=isotope)
    about = axis_in_words(vapour.symmetry.axes[2])
    panel.set_xlabel(f"$m_F$ about {about}", x=edge / (edge + right))


def _level_label(vapour: Vapour, isotope: str, name: str) -> str:
    """Its name, its state, and its lifetime if that is a fixed number."""
    lines = [f"{literal(name, 16, 1)}: {vapour.lab.atom.levels[name].state}"]
    rate = vapour.decays[isotope].total(name)
    if isinstance(rate, Const) and rate.value.real > 0:
        lifetime = 1 / rate.value.real
        lines.append(f"{lifetime:.4g} \xb5s" if lifetime >= 1 else f"{1e3 * lifetime:.4g} ns")
    return "\n".join(lines)


def _draw_beam(
    panel: Axes,
    vapour: Vapour,
    isotope: str,
    at: Heights,
    name: str,
    lane: float,
    pen: dict[str, Any],
) -> None:
    """An arrow along the beam's `line`, and its couplings there. An F left open is the highest."""
    light, sublevels = vapour.lab.lights[name], vapour.sublevels
    line = light.given.line
    named = line.hyperfine if line and line.isotope == isotope else {}
    ends, chosen = [], []
    for level in light.given.couples:
        rows = {F: at[level, F] for F in sublevels.hyperfine_levels(isotope, level)}
        is_named = level in named and named[level] in rows
        ends.append(rows[named[level]] if is_named else float(np.mean([*rows.values()])))
        chosen.append([named[level]] if is_named else sorted(rows, reverse=True))
    arrow = {"arrowstyle": "-|>", "linewidth": 1.8, "shrinkA": 0, "shrinkB": 0, **pen}
    panel.annotate("", (lane, ends[1]), (lane, ends[0]), arrowprops=arrow)

    terms = vapour.dipole(isotope, light, light.polarization).terms.values()
    places = {place for matrix in terms for place in zip(*matrix.nonzero(), strict=True)}
    pairs = [(sublevels.listed[lower], sublevels.listed[upper]) for upper, lower in places]
    names = list(vapour.lab.lights)  # side by side, so that no beam hides another
    aside = _DASH * ((names.index(name) + 0.5) / len(names) - 0.5)
    for wanted in product(*chosen):
        if coupled := [pair for pair in pairs if wanted == (pair[0].F, pair[1].F)]:
            lines = [[(float(s.m) + aside, at[s.level, s.F]) for s in pair] for pair in coupled]
            panel.add_collection(LineCollection(lines, linewidth=0.9, label=name, **pen))
            break
