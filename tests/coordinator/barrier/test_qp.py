import numpy as np
import pytest

from nearfar.coordinator.barrier.qp import Problem, best_effort, composable, ecos_solver, solve_exact


def problems(robots):
    chance = np.random.default_rng(robots)
    for _ in range(25):
        gain = chance.normal(size=(robots, 2)) * 10.0 ** chance.integers(-2, 3) * (chance.random((robots, 1)) < 0.8)
        box = chance.choice([0.0, 0.2, 0.5, 2.0], robots)
        most = float((np.abs(gain).sum(axis=1) * box).sum())
        yield Problem(chance.normal(size=(robots, 2)), gain, chance.uniform(-0.5, 0.98) * most, box)


@pytest.mark.parametrize("robots", [1, 4, 30, 200])
def test_the_two_solvers_agree(robots):
    pytest.importorskip("ecos", reason="ECOS has no wheel for this Python")
    oracle = ecos_solver(robots)
    for problem in problems(robots):
        exact = solve_exact(problem)
        other = oracle(problem)
        assert exact == pytest.approx(other, abs=1e-3)
        assert np.linalg.norm(exact - problem.nominal) <= np.linalg.norm(other - problem.nominal) + 1e-6


def test_the_exact_answer_meets_the_row_and_the_box():
    for problem in problems(50):
        u = solve_exact(problem)
        assert composable(problem)
        assert (u * problem.gain).sum() >= problem.bound - 1e-8 * (1 + abs(problem.bound))
        assert (np.abs(u) <= problem.box[:, None]).all()


def test_a_row_that_cannot_be_met_is_told_and_gets_the_best_effort():
    problem = Problem(np.array([[-0.3, 0.1]]), np.array([[2.0, 0.0]]), 1.01, np.array([0.5]))
    assert not composable(problem)
    assert composable(problem._replace(bound=1.0))
    assert best_effort(problem).tolist() == [[0.5, 0.1]]
