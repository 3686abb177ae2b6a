"""Probability laws of a standard variable, over which a sum of poles can be averaged."""

from steadysweep.distributions.base import Law
from steadysweep.distributions.cauchy import Cauchy
from steadysweep.distributions.exponential import UnitExponential
from steadysweep.distributions.normal import Normal
from steadysweep.distributions.sampled import Sampled
from steadysweep.distributions.scipy_law import ScipyLaw, scipy_law_names, scipy_shape_names
from steadysweep.distributions.tabulated import Tabulated
from steadysweep.distributions.uniform import UnitUniform
from steadysweep.distributions.voigt import VoigtShape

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
