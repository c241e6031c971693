"""The annotation for an array of any type. Importing it costs no numba."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
