"""Quadratic programmes by PIQP's interior-point method, whose time grows in step with their size.

HiGHS has an active-set method for them, which takes two hundred times as long for a hundred coupled stores.
"""

import numpy as np
import piqp
from scipy import sparse

from flextools.solve.problem import Answer, Problem

_TOLERANCE = 1e-11
_ON_A_BOUND = 1e-8


def solve_quadratic(problem: Problem) -> Answer:
    """Any answer but an optimum is a failure, for the simplex method to look into."""
    shape = len(problem.row_low), len(problem.cost)
    matrix = sparse.csr_matrix((problem.weights, problem.columns, problem.row_starts), shape)
    # There is no interior between equal bounds, so those columns go to the right side.
    free, equal = problem.low < problem.high, problem.row_low == problem.row_high
    x = np.where(free, 0.0, problem.low)
    low, high, matrix = problem.row_low - matrix @ x, problem.row_high - matrix @ x, matrix[:, free]

    solver = piqp.SparseSolver()
    for setting in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
        setattr(solver.settings, setting, _TOLERANCE)
    solver.setup(
        sparse.diags(2 * problem.squares[free], format="csc"),
        problem.cost[free],
        *(matrix[equal].tocsc(), low[equal]),
        *(matrix[~equal].tocsc(), low[~equal], high[~equal]),
        *(problem.low[free], problem.high[free]),
    )
    if (status := solver.solve()) != piqp.PIQP_SOLVED:
        return Answer("failed", reason=status.name)
    result, duals = solver.result, np.empty(shape[0])
    x[free], duals[equal], duals[~equal] = result.x, -result.y, result.z_l - result.z_u
    for bound in (problem.low, problem.high):
        x = np.where(np.abs(x - bound) < _ON_A_BOUND, bound, x)
    return Answer("optimal", x, duals)
