"""A multi-valued decision diagram (MDD), for the reliability of independent multi-state parts."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .state_reduction import Mask
from .validation import Array


class DecisionDiagram:
    """An ordered MDD of the structure function `table`, which has an axis for each part.

    Equal subtrees share a node, so half a million joint states shrink to some thousands of nodes.
    The parts' state `probabilities` are shaped (parts, states, times). Every sum has only positive
    terms, so a small result keeps its relative accuracy.
    """

    def __init__(self, table: Mask) -> None:
        self._levels: list[np.ndarray] = []  # for each part, each node's child in each state
        nodes = table.ravel().astype(np.int64)
        for states in reversed(table.shape):
            rows = nodes.reshape(-1, states)
            keys = rows @ (int(nodes.max()) + 1) ** np.arange(states)
            _, representatives, nodes = np.unique(keys, return_index=True, return_inverse=True)
            self._levels.insert(0, rows[representatives])

    def probability(self, probabilities: Array, works: bool) -> Array:
        """The probability at each time that the system works, or, if not `works`, that it fails."""
        *_, root = self._node_probabilities(probabilities, works)
        return np.asarray(root[0])

    def conditional_probability(self, probabilities: Array, works: bool) -> Array:
        """The same given each state of each part in turn, shaped (parts, states, times).

        One pass up the diagram and one down give them all. The difference between two states of a
        part is its Birnbaum importance.
        """
        below = list(self._node_probabilities(probabilities, works))[-2::-1]
        reached, conditional = np.ones((1, probabilities.shape[2])), np.empty_like(probabilities)
        for part, (children, values) in enumerate(zip(self._levels, below, strict=True)):
            conditional[part] = [(reached * values[column]).sum(axis=0) for column in children.T]
            flows = (reached[:, None] * probabilities[part]).reshape(children.size, -1)
            edges = (np.ones(children.size), (children.ravel(), np.arange(children.size)))
            reached = sparse.csr_array(edges, (len(values), children.size)) @ flows
        return conditional

    def _node_probabilities(self, probabilities: Array, works: bool) -> Iterator[Array]:
        """Each level's node probabilities by Shannon expansion, from the terminals to the root."""
        values = np.outer([not works, works], np.ones(probabilities.shape[2]))
        yield values
        for children, part_probabilities in zip(
            reversed(self._levels), probabilities[::-1], strict=True
        ):
            values = np.einsum("nst,st->nt", values[children], part_probabilities)
            yield values
