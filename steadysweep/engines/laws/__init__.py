"""Probability laws of a standard variable, over which a sum of poles can be averaged."""

from steadysweep.engines.laws.base import Law
from steadysweep.engines.laws.cauchy import Cauchy
from steadysweep.engines.laws.exponential import UnitExponential
from steadysweep.engines.laws.normal import Normal
from steadysweep.engines.laws.sampled import Sampled
from steadysweep.engines.laws.scipy_law import ScipyLaw, scipy_law_names, scipy_shape_names
from steadysweep.engines.laws.tabulated import Tabulated
from steadysweep.engines.laws.uniform import UnitUniform
from steadysweep.engines.laws.voigt import VoigtShape

__all__ = [
    "Cauchy",
    "Law",
    "Normal",
    "Sampled",
    "ScipyLaw",
    "Tabulated",
    "UnitExponential",
    "UnitUniform",
    "VoigtShape",
    "scipy_law_names",
    "scipy_shape_names",
]
