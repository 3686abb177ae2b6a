"""The ground states and D lines of the alkali atoms.

The numbers of an isotope are from the compilation in its `source`, which cites the measurements.
There are three exceptions, all in rubidium:

- gJ of 5P3/2 is the measured 1.3362 of Steck's earlier revisions. The latest have 1.3341.
- Rb85 has the ground gJ of Rb87, as the two differ by less than the error of either.
- The mass of Rb87 is NIST's, as ARC has it.

Vapour pressures are from Alcock, Itkin and Horrigan, Can. Metall. Q. 23, 309 (1984), good to 5%.
"""

from __future__ import annotations

from steadysweep.species.records import Element, Isotope, Term

_STECK = "D. A. Steck, {} D Line Data, revision 2.3"
_TIECKE = "T. G. Tiecke, Properties of Potassium"
_CELSIUS = 273.15

ELEMENTS = {
    "Na": Element(3, {"Na23": 1.0}, 97.80 + _CELSIUS, (5.298, 5603), (4.704, 5377)),
    "K": Element(
        4,
        {"K39": 0.932581, "K40": 0.000117, "K41": 0.067302},
        63.5 + _CELSIUS,
        (4.961, 4646),
        (4.402, 4453),
    ),
    "Rb": Element(
        5, {"Rb85": 0.7217, "Rb87": 0.2783}, 39.31 + _CELSIUS, (4.857, 4215), (4.312, 4040)
    ),
    "Cs": Element(6, {"Cs133": 1.0}, 28.44 + _CELSIUS, (4.711, 3999), (4.165, 3830)),
}


def _excited(terahertz: float, nanoseconds: float, gJ: float, A: float, B: float = 0.0) -> Term:
    """The upper state of a D line, from its frequency, its lifetime, and A and B in MHz."""
    return Term(terahertz * 1e12, gJ, A * 1e6, B * 1e6, 1e9 / nanoseconds)


def _terms(n: int, gJ: float, A: float, first: Term, second: Term) -> dict[str, Term]:
    """The ground state with its A in MHz, and the upper states of the D1 and D2 lines."""
    return {f"{n}S1/2": Term(0.0, gJ, A * 1e6), f"{n}P1/2": first, f"{n}P3/2": second}


# fmt: off
ISOTOPES = {
    "Na23": Isotope(22.9897692807, 3 / 2, -0.00080461080, _terms(
        3, 2.00229600, 885.81306440,
        _excited(508.3331958, 16.299, 0.66581, 94.44),
        _excited(508.8487162, 16.2492, 1.3342, 18.534, 2.724),
    ), source=_STECK.format("Sodium")),
    "K39": Isotope(38.96370668, 3 / 2, -0.00014193489, _terms(
        4, 2.00229421, 230.8598601,
        _excited(389.286058716, 26.72, 2 / 3, 27.775),
        _excited(391.01617003, 26.37, 4 / 3, 6.093, 2.786),
    ), source=_TIECKE),
    "K40": Isotope(39.96399848, 4.0, 0.000176490, _terms(
        4, 2.00229421, -285.7308,
        _excited(389.286184353, 26.72, 2 / 3, -34.523),
        _excited(391.016296050, 26.37, 4 / 3, -7.585, -3.445),
    ), source=_TIECKE),
    "K41": Isotope(40.96182576, 3 / 2, -0.00007790600, _terms(
        4, 2.00229421, 127.0069352,
        _excited(389.286294205, 26.72, 2 / 3, 15.245),
        _excited(391.01640621, 26.37, 4 / 3, 3.363, 3.351),
    ), source=_TIECKE),
    "Rb85": Isotope(84.911789732, 5 / 2, -0.00029364000, _terms(
        5, 2.002331070, 1011.910813,
        _excited(377.107385690, 27.679, 0.666, 120.527),
        _excited(384.230406373, 26.2348, 1.3362, 25.0354, 25.898),
    ), source=_STECK.format("Rubidium 85")),
    "Rb87": Isotope(86.909180531, 3 / 2, -0.0009951414, _terms(
        5, 2.002331070, 3417.341305452145,
        _excited(377.107463380, 27.679, 0.666, 407.25),
        _excited(384.2304844685, 26.2348, 1.3362, 84.7185, 12.4965),
    ), source=_STECK.format("Rubidium 87")),
    "Cs133": Isotope(132.905451931, 7 / 2, -0.00039885395, _terms(
        6, 2.00254032, 2298.1579425,
        _excited(335.116048807, 34.791, 0.665900, 291.9201),
        _excited(351.72571850, 30.405, 1.33400, 50.28827, -0.4934),
    ), source=_STECK.format("Cesium")),
}
# fmt: on


def element_of(isotope: str) -> Element:
    return ELEMENTS[isotope.rstrip("0123456789")]
