"""The paper's distributed power control (section 5.1)."""

import numpy as np

from node.protocols.rpcd.messages import Bools, Floats
from node.protocols.rpcd.plan import TOLERANCE, TrialPlan
from node.protocols.rpcd.radio import PlanRadio


def projected(power_w: Floats, limit_w: float) -> Floats:
    """Per frame, the nearest powers that are not negative and sum to at most the limit: eq. (31).

    Every link gives up the same watts, as far as it has them.
    """
    over_w = np.sort(power_w, axis=0)[::-1].cumsum(axis=0) - limit_w
    cut_w = (over_w / np.arange(1, len(power_w) + 1)[:, None]).max(axis=0, initial=0.0)
    nearest: Floats = np.maximum(power_w - cut_w, 0.0)
    return nearest


class IteratedPlan(TrialPlan):
    """A plan whose powers follow eq. (33), from 0 as in appendix A.

    A limit does not end the iteration: the plan is judged at the fixed point (34).
    """

    to_fixed_point = True

    @property
    def on_air(self) -> Bools:
        """The projection can silence a loaded link, which still needs its reading."""
        return self._load > 0 if self.repaired else super().on_air

    def control_powers(self, radio: PlanRadio) -> None:
        """One step of eq. (33). It converges only in the limit, so a tiny step is not taken."""
        if self.repaired:
            scale_w = self.graph.path_loss * radio.plan_heard_w
            needed_w = self.graph.power(self._load, scale_w)  # eq. (19)
            step_w = np.abs(self._limited(needed_w) - self.power_w)
            if (step_w > TOLERANCE * self.power_w).any():
                self._set_powers(needed_w, scale_w)
            else:
                self._judge(scale_w)

    def _limited(self, wanted_w: Floats) -> Floats:
        """Eq. (32): the cap (30), and then the projection."""
        return projected(np.minimum(wanted_w, self.graph.link_limit_w), self.graph.node_limit_w)
