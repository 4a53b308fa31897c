"""A small Kalman filter whose steps touch only the states that they concern."""

from typing import final


@final
class Kalman:
    """A mean and its covariance. The caller moves the mean itself, and tells the filter how errors spread."""

    def __init__(self, size: int) -> None:
        self.mean = [0.0] * size
        self._size = size
        self._covariance = [0.0] * (size * size)
        self._shared = [0.0] * size  # covariance of each state with the measurement at hand

    def covariance(self, first: int, second: int) -> float:
        return self._covariance[first * self._size + second]

    def variance(self, state: int) -> float:
        return self.covariance(state, state)

    def reset(self, state: int, mean: float, variance: float) -> None:
        """Gives a state a new value that owes nothing to the others."""
        self.fade(state, 0.0, variance)
        self.mean[state] = mean

    def fade(self, state: int, factor: float, added_variance: float) -> None:
        """state ← factor × state + noise"""
        size, covariance = self._size, self._covariance
        for other in range(size):
            covariance[state * size + other] *= factor
            covariance[other * size + state] *= factor
        self.mean[state] *= factor
        self.blur(state, added_variance)

    def blur(self, state: int, added_variance: float) -> None:
        self._covariance[state * self._size + state] += added_variance

    def couple(self, state: int, source: int, slope: float) -> None:
        """error of state ← error of state + slope × error of source"""
        size, covariance = self._size, self._covariance
        own = self.variance(state) + slope * (2.0 * self.covariance(state, source) + slope * self.variance(source))
        for other in range(size):
            value = covariance[state * size + other] + slope * covariance[source * size + other]
            covariance[state * size + other] = value
            covariance[other * size + state] = value
        covariance[state * size + state] = own

    def expect(self, states: list[int], weights: list[float]) -> float:
        """Prepares a measurement of a weighted sum of states, and returns the variance of that sum."""
        size, covariance, shared = self._size, self._covariance, self._shared
        for other in range(size):
            total = 0.0
            for index in range(len(states)):
                total += weights[index] * covariance[states[index] * size + other]
            shared[other] = total
        variance = 0.0
        for index in range(len(states)):
            variance += weights[index] * shared[states[index]]
        return variance

    def correct(self, surprise: float, variance: float, free_states: int) -> None:
        """Takes in the prepared measurement. `variance` is that of the surprise, with the measurement's own noise.

        Only the first `free_states` learn from it. The others keep their mean and their doubt (Schmidt's filter).
        """
        size, covariance, shared = self._size, self._covariance, self._shared
        for state in range(free_states):
            gain = shared[state] / variance
            self.mean[state] += gain * surprise
            for other in range(state, size):
                value = covariance[state * size + other] - gain * shared[other]
                covariance[state * size + other] = value
                covariance[other * size + state] = value
