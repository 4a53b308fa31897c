"""A small Kalman filter whose steps touch only the states that they concern, and its smoother.

The filter notes its steps. The smoother runs them backward (Bryson and Frazier), and so inverts no matrix:

    smoothed mean = mean + covariance × adjoint
"""

from typing import final


@final
class _Coupling:
    def __init__(self, state: int, source: int, slope: float) -> None:
        self.state = state
        self.source = source
        self.slope = slope


@final
class _Measurement:
    def __init__(self, states: list[int], weights: list[float], shared: list[float]) -> None:
        self.states = states
        self.weights = weights
        self.shared = shared  # the covariance of each state with it
        self.surprise = 0.0
        self.variance = 1.0


@final
class Kalman:
    """A mean and its covariance. The caller moves the mean itself, and tells the filter how errors spread."""

    def __init__(self, mean: list[float], covariance: list[float] | None = None) -> None:
        self.mean = mean
        self._size = len(mean)
        self._covariance = [0.0] * (self._size * self._size) if covariance is None else covariance
        self._steps: list[_Coupling | _Measurement] = []
        self._prepared: _Measurement | None = None

    def successor(self) -> "Kalman":
        """A filter for the next epoch, which `pass_back` leads back to this one."""
        return Kalman(self.mean.copy(), self._covariance.copy())

    def twin(self) -> "Kalman":
        """A filter for another outcome of this epoch."""
        twin = self.successor()
        twin._steps = self._steps.copy()
        return twin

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
        self.couple(state, state, factor - 1.0)
        self.mean[state] *= factor
        self.blur(state, added_variance)

    def blur(self, state: int, added_variance: float) -> None:
        self._covariance[state * self._size + state] += added_variance

    def couple(self, state: int, source: int, slope: float) -> None:
        """error of state ← error of state + slope × error of source"""
        if slope == 0.0:
            return
        size, covariance = self._size, self._covariance
        row, source_row = state * size, source * size
        own = covariance[row + state] + slope * (
            2.0 * covariance[row + source] + slope * covariance[source_row + source]
        )
        for other in range(size):
            value = covariance[row + other] + slope * covariance[source_row + other]
            covariance[row + other] = value
            covariance[other * size + state] = value
        covariance[row + state] = own
        self._steps.append(_Coupling(state, source, slope))

    def expect(self, states: list[int], weights: list[float]) -> float:
        """Prepares a measurement of a weighted sum of states, and returns the variance of that sum."""
        size, covariance = self._size, self._covariance
        shared = [0.0] * size
        for index in range(len(states)):
            row, weight = states[index] * size, weights[index]
            for other in range(size):
                shared[other] += weight * covariance[row + other]
        variance = 0.0
        for index in range(len(states)):
            variance += weights[index] * shared[states[index]]
        self._prepared = _Measurement(states, weights, shared)
        return max(variance, 0.0)

    def correct(self, surprise: float, variance: float) -> None:
        """Takes in the prepared measurement. `variance` is that of the surprise, with the measurement's own noise."""
        measurement = self._prepared
        assert measurement is not None
        measurement.surprise, measurement.variance = surprise, variance
        self._steps.append(measurement)
        size, covariance, shared, mean = self._size, self._covariance, measurement.shared, self.mean
        for state in range(size):
            gain, row = shared[state] / variance, state * size
            mean[state] += gain * surprise
            for other in range(state, size):
                value = covariance[row + other] - gain * shared[other]
                covariance[row + other] = value
                covariance[other * size + state] = value

    def revision(self, state: int, adjoint: list[float]) -> float:
        """What later epochs add to a state's mean. Their `adjoint` begins as zeros at the newest."""
        total = 0.0
        for other in range(self._size):
            total += self._covariance[state * self._size + other] * adjoint[other]
        return total

    def pass_back(self, adjoint: list[float]) -> None:
        """Turns this epoch's adjoint into that of the epoch before."""
        for step in reversed(self._steps):
            if isinstance(step, _Coupling):
                adjoint[step.source] += step.slope * adjoint[step.state]
                continue
            news = step.surprise
            for state in range(self._size):
                news -= step.shared[state] * adjoint[state]
            for index in range(len(step.states)):
                adjoint[step.states[index]] += step.weights[index] * news / step.variance
