"""What the bundled plants share: each is one function that either engine can run."""

from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

Array = NDArray[np.float64]
Positive = Annotated[float, Meta(gt=0, le=1e30)]
NonNegative = Annotated[float, Meta(ge=0, le=1e30)]

# kernel(x, u, dt, constants, x_next, F, Q) fills in its last three arguments, which arrive as a
# copy of x, the identity and zeros. It keeps to the part of Python that numba compiles.
Kernel = Callable[[Array, Array, float, Array, Array, Array, Array], None]


class KernelPlant:
    """A plant with linear sensors whose step, Jacobian and process noise come from a kernel."""

    kernel: Kernel
    constants: Array
    states: Sequence[str]
    inputs: Sequence[str] = ()
    output_matrix: Array

    def transition(self, x: Array, u: Array, dt: float) -> tuple[Array, Array, Array]:
        """The state after `dt` seconds (n,), its Jacobian (n, n) and the noise gained (n, n)."""
        size = len(self.states)
        x_next, F, Q = x.copy(), np.eye(size), np.zeros((size, size))
        self.kernel(x, u, dt, self.constants, x_next, F, Q)
        return x_next, F, Q

    def step(self, x: Array, u: Array, dt: float) -> Array:
        return self.transition(x, u, dt)[0]

    def step_jacobian(self, x: Array, u: Array, dt: float) -> Array:
        return self.transition(x, u, dt)[1]

    def process_noise(self, dt: float) -> Array:
        return self.transition(np.zeros(len(self.states)), np.zeros(len(self.inputs)), dt)[2]

    def measure(self, x: Array) -> Array:
        return self.output_matrix @ x

    def measure_jacobian(self, x: Array) -> Array:
        return self.output_matrix
