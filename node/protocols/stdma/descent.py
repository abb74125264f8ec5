"""A receiver's side of a descending trial, which decides a group whose rising powers only creep.

Where interference dwarfs the noise, rising powers need thousands of steps to reach the least that
work. From full power, a link that meets the target falls to what it needs and stays above the
target, since the others only fall too. So the group is feasible as soon as the links still at their
limits meet it, and infeasible if they do not when all powers have stopped falling.
"""

from dataclasses import dataclass

from node.protocols.stdma.methods import CLOSE_AIM, MOST_POWER_STEPS, SLACK


@dataclass(slots=True)
class Descent:
    mode: int
    gain: float
    power_w: float  # the last one asked for
    begun: bool = False  # all the group's senders are known to be on the air
    short: bool = True  # of the target
    asked_in_round: int = 0
    _steps: int = 0
    _read: bool = False  # a reading has shown `power_w`
    _steady: bool = False  # and had at the last convergecast

    def awaits(self, signal_w: float) -> bool:
        """Whether the sender has yet to follow the last request."""
        return signal_w > self.gain * self.power_w * (1 + 1e-12)

    def lowers(self, need_w: float) -> bool:
        """Take the power that the link needs now. True if the sender must be told `power_w`."""
        self.short = need_w > self.power_w * SLACK
        self._read = need_w * CLOSE_AIM**2 >= self.power_w or self._steps >= MOST_POWER_STEPS
        if not self._read:
            self.power_w, self._steady = need_w * CLOSE_AIM, False
            self._steps += 1
        return not self._read

    def settled(self) -> bool:
        """For a convergecast: whether the power has stayed the same since the previous one."""
        settled, self._steady = self._steady, self._read
        return settled
