"""Names for floats that say their unit. To the type checker and to Numba each is a plain float."""

from typing import Annotated, TypeAlias

Metres: TypeAlias = Annotated[float, "m"]
Seconds: TypeAlias = Annotated[float, "s"]
MetresPerSecond: TypeAlias = Annotated[float, "m/s"]
MetresPerSecond2: TypeAlias = Annotated[float, "m/s²"]
MetresPerSecond3: TypeAlias = Annotated[float, "m/s³"]
Radians: TypeAlias = Annotated[float, "rad"]
RadiansPerSecond: TypeAlias = Annotated[float, "rad/s"]
PerMetre: TypeAlias = Annotated[float, "1/m"]
Unitless: TypeAlias = Annotated[float, "1"]  # a ratio, a weight or a reward
