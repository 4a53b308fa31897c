import numpy as np
import pytest

from roadfix.reckoning.kalman import Kalman

FIRST_MEAN, FIRST_COVARIANCE = np.array([1.0, 2.0, 3.0]), np.diag([4, 9, 0.25])
STEP = np.diag([1, 0.8, 1]) @ [[1, 0, 0], [-0.5, 1, 0], [0, 0, 1]] @ [[1, 0, 5], [0, 1, 0], [0, 0, 1]]
PRIOR = STEP @ FIRST_COVARIANCE @ STEP.T + np.diag([0, 2, 0])
MEASURED = np.array([0.6, 0.8, 0])
GAIN = PRIOR @ MEASURED / (MEASURED @ PRIOR @ MEASURED + 3)


@pytest.fixture
def epochs():
    first = Kalman([0.0] * 3)
    for state in range(3):
        first.reset(state, FIRST_MEAN[state], FIRST_COVARIANCE[state, state])
    second = first.successor()
    second.couple(0, 2, 5.0)
    second.couple(1, 0, -0.5)
    second.fade(1, 0.8, 2.0)
    second.correct(1.5, second.expect([0, 1], [0.6, 0.8]) + 3.0)
    return first, second


def test_the_sparse_steps_equal_the_matrix_equations(epochs):
    _, second = epochs
    assert second.mean == pytest.approx(np.array([1, 1.6, 3]) + 1.5 * GAIN)
    covariance = [[second.covariance(row, column) for column in range(3)] for row in range(3)]
    assert covariance == pytest.approx((np.eye(3) - np.outer(GAIN, MEASURED)) @ PRIOR)


def test_passing_back_equals_the_smoother_of_rauch_tung_and_striebel(epochs):
    first, second = epochs
    adjoint = [0.0] * 3
    second.pass_back(adjoint)
    expected = FIRST_COVARIANCE @ STEP.T @ np.linalg.inv(PRIOR) @ (1.5 * GAIN)
    assert [first.revision(state, adjoint) for state in range(3)] == pytest.approx(expected)
