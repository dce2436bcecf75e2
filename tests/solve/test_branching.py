import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from flextools.solve import branching
from flextools.solve.branching import search
from flextools.solve.highs import Highs
from flextools.solve.model import Model
from flextools.solve.solver import Solver


def random_programme(seed, size=9, most_to_prove=0):
    """A model whose first five columns are whole, and its least cost by SciPy: `None` if there is none."""
    random = np.random.default_rng(seed)
    weights, cost = random.normal(size=(4, size)), random.normal(size=size)
    cost[:5] *= random.random(5) < 0.5
    limits, total = random.normal(1, 1, size=4), random.uniform(0, 9)
    model = Model(most_to_prove=most_to_prove)
    whole, free = model.variable("whole", (5,), high=2, integer=True), model.variable("free", (size - 5,), high=1)
    model.require("rows", (weights[:, :5] * whole).sum(1) + (weights[:, 5:] * free).sum(1) <= limits)
    model.require("total", whole.sum(0) >= total)
    model.minimise(cost[:5] * whole)
    model.minimise(cost[5:] * free)
    integer = np.arange(size) < 5
    rows = [LinearConstraint(weights, ub=limits), LinearConstraint(integer * 1.0, lb=total)]
    exact = {"mip_rel_gap": 0, "presolve": False}
    return model, milp(cost, constraints=rows, integrality=integer, bounds=Bounds(0, 1 + integer), options=exact).fun


@pytest.mark.parametrize("solves", [1, 1000])
def test_the_optimum_lies_between_a_search_s_plan_and_its_bound(monkeypatch, solves):
    monkeypatch.setattr(branching, "_SOLVES", solves)
    monkeypatch.setattr(branching, "_DIVES_FOR_FEES", 0)
    statuses, gaps = set(), []
    for seed in range(80):
        model, least = random_programme(seed)
        problem = model.problem()
        answer = search(problem, Highs(), np.inf, 0)
        statuses.add(answer.status)
        assert answer.status in (("infeasible", "failed") if least is None else ("optimal", "failed"))
        if answer.x is not None:
            assert answer.x[:5] == pytest.approx(np.round(answer.x[:5]), abs=1e-6)
            assert problem.objective(answer.x) - answer.excess - 1e-5 <= least <= problem.objective(answer.x) + 1e-5
            gaps.append(answer.excess)
    assert statuses >= {"optimal", "infeasible"}
    assert (max(gaps) > 1e-3) == (solves == 1)


@pytest.mark.parametrize("seed", range(8))
def test_a_gap_of_nothing_is_proven_however_little_the_search_does(monkeypatch, seed):
    monkeypatch.setattr(branching, "_SOLVES", 1)
    model, least = random_programme(seed, size=40)
    assert Solver("auto", gap=0).solve(model).objective == pytest.approx(least, abs=1e-5)


def test_a_search_ends_though_the_solver_leaves_settled_switches_a_little_off():
    class Sloppy(Highs):
        calls = 0

        def solve_again(self, columns, low, high, seconds, below):
            self.calls += 1
            assert self.calls < 1000
            if (answer := super().solve_again(columns, low, high, seconds, below)).x is not None:
                answer.x[columns] += 3e-7 * (low == high)
            return answer

    model, least = random_programme(3)
    answer = search(model.problem(), Sloppy(), np.inf, 0)
    assert model.problem().objective(answer.x) == pytest.approx(least, abs=1e-4)
