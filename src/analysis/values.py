"""The types of a model's arguments, and of arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# A float, or an array of them: the same formula serves one value and a million trials. NumPy's stubs cannot follow
# arithmetic on that union, so it is left open.
Values: TypeAlias = Any


Array = NDArray[np.float64]
Complexes = NDArray[np.complex128]
