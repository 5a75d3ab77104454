"""What the bundled plants share: each takes its steps through a compiled kernel."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Annotated, Protocol

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

Array = NDArray[np.float64]
Positive = Annotated[float, Meta(gt=0, le=1e30)]
NonNegative = Annotated[float, Meta(ge=0, le=1e30)]


class Kernel(Protocol):
    """Steps a plant in arrays that it was given once, so that a step allocates nothing."""

    def step(self, dt: float) -> None:
        """Fill in `x_next`, `F` and `Q`, which hold a copy of `x`, the identity and zeros."""


class KernelPlant(ABC):
    """A plant with linear sensors whose step, Jacobian and process noise come from a kernel."""

    states: Sequence[str]
    inputs: Sequence[str] = ()
    output_matrix: Array
    has_fixed_sparsity = False  # whether each entry of F is zero either always or only by chance

    @abstractmethod
    def make_kernel(self, x: Array, u: Array, x_next: Array, F: Array, Q: Array) -> Kernel:
        """A kernel that reads the state `x` and the input `u`, and writes the other three."""

    def transition(self, x: Array, u: Array, dt: float) -> tuple[Array, Array, Array]:
        """The state after `dt` seconds (n,), its Jacobian (n, n) and the noise gained (n, n)."""
        size, x, u = len(self.states), np.array(x, dtype=float), np.array(u, dtype=float)
        x_next, F, Q = x.copy(), np.eye(size), np.zeros((size, size))
        self.make_kernel(x, u, x_next, F, Q).step(dt)
        return x_next, F, Q

    def step(self, x: Array, u: Array, dt: float) -> Array:
        return self.transition(x, u, dt)[0]

    def step_jacobian(self, x: Array, u: Array, dt: float) -> Array:
        return self.transition(x, u, dt)[1]

    def jacobian_sparsity(self) -> NDArray[np.bool_]:
        """The nonzero entries of F (n, n), at a state and input that have no symmetry."""
        size = len(self.states)
        point = np.sin(np.arange(1.0, 1 + size + len(self.inputs)))
        return np.not_equal(self.step_jacobian(point[:size], point[size:], 0.1), 0.0)

    def process_noise(self, dt: float) -> Array:
        return self.transition(np.zeros(len(self.states)), np.zeros(len(self.inputs)), dt)[2]

    def measure(self, x: Array) -> Array:
        return self.output_matrix @ x

    def measure_jacobian(self, x: Array) -> Array:
        return self.output_matrix
