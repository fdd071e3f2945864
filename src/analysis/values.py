"""The type of a model's arguments."""

from typing import Any, TypeAlias

# A float, or an array of them: the same formula serves one value and a million trials. NumPy's stubs cannot follow
# arithmetic on that union, so it is left open.
Values: TypeAlias = Any
