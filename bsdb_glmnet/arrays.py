"""Array type aliases."""

from typing import Any

from numpy.typing import NDArray

# NumPy's stubs lose the element type in most arithmetic, so these names inform the reader only.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
