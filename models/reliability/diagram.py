"""A decision diagram: the chance that independent parts are in a set of joint states."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .checks import Array
from .elimination import Mask


class Diagram:
    """`table` has an axis for each part, and is true for the joint states that work.

    Joint states that leave the same outcomes open share a node, so half a million of them shrink
    to some thousands. `chances` are (parts, states, times), and every sum has positive terms only.
    """

    def __init__(self, table: Mask) -> None:
        self._levels: list[np.ndarray] = []  # for each part, each node's child in each state
        nodes = table.ravel().astype(np.int64)
        for states in reversed(table.shape):
            rows = nodes.reshape(-1, states)
            keys = rows @ (int(nodes.max()) + 1) ** np.arange(states)
            _, firsts, nodes = np.unique(keys, return_index=True, return_inverse=True)
            self._levels.insert(0, rows[firsts])

    def chance(self, chances: Array, works: bool) -> Array:
        """That the parts work together, or else that they do not."""
        *_, root = self._upward(chances, works)
        return np.asarray(root[0])

    def given(self, chances: Array, works: bool) -> Array:
        """The same (parts, states, times), if one part is known to be in one state."""
        below = list(self._upward(chances, works))[-2::-1]
        reached, found = np.ones((1, chances.shape[2])), np.empty_like(chances)
        for part, (children, values) in enumerate(zip(self._levels, below, strict=True)):
            found[part] = [(reached * values[column]).sum(axis=0) for column in children.T]
            flows = (reached[:, None] * chances[part]).reshape(children.size, -1)
            edges = (np.ones(children.size), (children.ravel(), np.arange(children.size)))
            reached = sparse.csr_array(edges, (len(values), children.size)) @ flows
        return found

    def _upward(self, chances: Array, works: bool) -> Iterator[Array]:
        """The nodes' values at each level, from the two outcomes up to the root."""
        values = np.outer([not works, works], np.ones(chances.shape[2]))
        yield values
        for children, own in zip(reversed(self._levels), chances[::-1], strict=True):
            values = np.einsum("nst,st->nt", values[children], own)
            yield values
