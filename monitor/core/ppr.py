"""Profust performance reliability: Theorem 1, in one pass over a band's rungs.

With T_k the probability of being beyond rung k (a partial sum of eq. 15), and r_k its rise,

    Σ_i μ_F(S_i) φ_i(t0)                         = Σ_k r_k T_k(t0)
    Σ_i φ_i(t0) Σ_{j<i} μ_TSF(m_ij) φ_j(t)       = Σ_k r_k (1 − T_k(t0)) T_k(t)

because a move from S_i to a worse S_j climbs exactly the rungs between them. Eq. 2 is then
(1 − the first sum)(1 − the second). Corollary 1 is the case of a start at the band's centre with
no spread, and Corollary 2 that of no spread at either end.

These are the array forms; `compiled.ppr` has the same two functions as loops.
"""

import numpy as np

from monitor.core.bands import LOWER, RISE, UPPER
from monitor.core.numerics import Array


def fill_tails(rungs: Array, mean: float, std: float, tails: Array) -> None:
    """Put in `tails` (k,) the probability that N(mean, std²) lies beyond each of `rungs` (3, k)."""
    from scipy.special import ndtr  # the compiled engine has no use for scipy

    if std > 0.0:
        tails[:] = ndtr((mean - rungs[UPPER]) / std) + ndtr((rungs[LOWER] - mean) / std)
    else:
        tails[:] = (mean >= rungs[UPPER]) | (mean <= rungs[LOWER])


def reliability(rungs: Array, start_tails: Array, end_tails: Array) -> float:
    failed = np.dot(rungs[RISE], start_tails)
    worsened = np.dot(rungs[RISE], (1.0 - start_tails) * end_tails)
    return float(max(1.0 - failed, 0.0) * max(1.0 - worsened, 0.0))
