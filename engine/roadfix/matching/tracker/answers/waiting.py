"""What is kept of an epoch until its final answer is known."""

from typing import final

from roadfix.matching.tracker.epoch import Epoch
from roadfix.model import Position


@final
class Waiting:
    """A position that waits for its final answer, and what was thought of its fix."""

    def __init__(self, position: Position, epoch: Epoch, keeps_fix: bool) -> None:
        self.position = position
        self.lat = epoch.lat
        self.lon = epoch.lon
        self.is_calm = epoch.has_fix and not (epoch.reckoned or epoch.is_rough)
        self.keeps_fix = keeps_fix
        self.quiet = epoch.reception.quiet if epoch.has_true_fix and not epoch.has_wheels else 0.0
        self.is_steered = epoch.has_turn and not epoch.is_precise
        self.clock_s = epoch.clock_s
        self.has_true_fix = epoch.has_true_fix
        self.rough_m2 = epoch.rough_m2 if epoch.is_rough else 0.0
        self.counted_m = epoch.motion.counted_m if epoch.has_wheels and epoch.motion is not None else 0.0
        self.refit_m = 0.0  # the place on the way by a second fit, and how much that counts
        self.refit_share = 0.0
