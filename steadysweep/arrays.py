"""Names for the array types that the packages pass to each other."""

import sys
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a scipy.sparse array; SciPy ships no type for them

EPS = sys.float_info.epsilon
TINY = sys.float_info.min
