"""The base of a user's problem."""

from abc import ABC, abstractmethod
from typing import ClassVar

from hopwave.problems.own.answer import Answer
from hopwave.problems.own.network import Network


class Problem(ABC):
    """What a protocol is judged by. Name the class as a protocol's `problem`.

    It sees the whole network, and nothing that it finds reaches a node. It is made with no
    arguments; its constants can come from `network.params`.
    """

    maximise: ClassVar[bool] = False
    """Whether a higher objective is better."""

    objective_name: ClassVar[str | None] = None
    """What the objective is, with its unit, for summaries and the axes of charts."""

    @abstractmethod
    def audit(self, network: Network, answer: Answer) -> float:
        """The answer's objective. Raise `AuditError` with the rule that it breaks, if it does.

        It is called for early rounds too, when some nodes may have done nothing yet. The nodes'
        power limits have been checked.
        """

    def optimum(self, network: Network) -> float | None:
        """The best objective that a valid answer can have, or None where that is not known.

        Raise `AuditError` with the proof if no answer is valid.
        """
        return None
