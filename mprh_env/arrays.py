"""Names for the array types in use."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Features = NDArray[np.float32]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Flags = NDArray[np.int8]
Bools = NDArray[np.bool_]
