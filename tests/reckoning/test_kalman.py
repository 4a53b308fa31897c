import numpy as np
import pytest

from roadfix.reckoning.kalman import Kalman


@pytest.mark.parametrize("free_states", [3, 2])
def test_the_sparse_steps_equal_the_matrix_equations(free_states):
    kalman = Kalman(3)
    for state, (mean, variance) in enumerate([(1.0, 4.0), (2.0, 9.0), (3.0, 0.25)]):
        kalman.reset(state, mean, variance)
    kalman.couple(0, 2, 5.0)
    kalman.couple(1, 0, -0.5)
    kalman.fade(1, 0.8, 2.0)
    kalman.correct(1.5, kalman.expect([0, 1], [0.6, 0.8]) + 3.0, free_states)

    step = np.diag([1, 0.8, 1]) @ [[1, 0, 0], [-0.5, 1, 0], [0, 0, 1]] @ [[1, 0, 5], [0, 1, 0], [0, 0, 1]]
    prior = step @ np.diag([4, 9, 0.25]) @ step.T + np.diag([0, 2, 0])
    measured = np.array([0.6, 0.8, 0])
    gain = prior @ measured / (measured @ prior @ measured + 3)
    gain[free_states:] = 0
    kept = np.eye(3) - np.outer(gain, measured)
    assert kalman.mean == pytest.approx(np.array([1, 1.6, 3]) + 1.5 * gain)
    covariance = [[kalman.covariance(row, column) for column in range(3)] for row in range(3)]
    assert covariance == pytest.approx(kept @ prior @ kept.T + 3 * np.outer(gain, gain))
