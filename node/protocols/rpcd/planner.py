"""The stages of a planning node, whichever method routes.

1. Set-up: a colouring, a spanning tree, and a convergecast of the messages to deliver.
2. Path search (the stage `survey`): prune the time-expanded graph.
3. Trials: the routing runs in every turn. Meanwhile the root has one snapshot of it after another
   repaired and evaluated, and names the best valid one, which every node keeps.
4. Done: the kept plan is transmitted.
"""

from typing import Any, ClassVar

from node.config import NodeConfig
from node.protocol import Protocol, State, Turn
from node.protocols.rpcd.graph import Graph
from node.protocols.rpcd.messages import PLANNING, Mail, Poll, Tally
from node.protocols.rpcd.plan import TrialPlan
from node.protocols.rpcd.polling import PollTree
from node.protocols.rpcd.radio import PlanRadio
from node.protocols.rpcd.router import PlanRouter
from node.protocols.rpcd.stopping import RpcdStoppingRule


class Planner(Protocol):
    """Everything but the routing, which a subclass names in `router_type`."""

    messages: ClassVar[tuple[type[Any], ...]] = PLANNING
    events: ClassVar[frozenset[str]] = frozenset()
    router_type: ClassVar[type[PlanRouter]]
    plan_type: ClassVar[type[TrialPlan]] = TrialPlan

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self._mail = Mail()
        self._tree = PollTree(config, self._mail)
        self._rule: RpcdStoppingRule | None = None
        self._graph: Graph | None = None
        self._router: PlanRouter | None = None
        self._plan: TrialPlan | None = None  # on trial, or at the end the kept one
        self._kept: TrialPlan | None = None

    def step(self, turn: Turn) -> None:
        tree = self._tree
        self._mail.collect(turn.round, turn.inbox)
        tree.listen(turn)
        if poll := tree.new_poll():
            self._open(poll)
        elif tree.poll is None and (census := tree.grow(turn)):
            interference = self.config.options["interference"] != "none"
            self._rule = RpcdStoppingRule(
                census, interference, self.router_type.attempts, self.plan_type.to_fixed_point
            )
            self._open(self._rule.poll)
        if tree.poll is None or self.state is State.STUCK:
            return
        if own := self._work(turn, tree.poll):
            tally = tree.answer(own)
            if self._rule and tree.poll.stage != "done":
                self._rule.update(tally)
                if self._rule.trouble:
                    self.state = State.STUCK
                else:
                    self._open(self._rule.poll)
        tree.relay(turn)

    def report(self) -> dict[str, Any]:
        """The plans that this node holds, and at the root, which of them is the result.

        The root keeps a plan only after every node has finished it, and a node drops one only when
        the root says so. So in any round all nodes hold the plan that the root names.
        """
        tree, rule = self._tree, self._rule
        held = [plan for plan in (self._kept, self._plan) if plan and plan.repaired]
        report: dict[str, Any] = {
            "colour": tree.colour,
            "root": tree.root,
            "radio_control": self.config.radio_control,
            "noisy_readings": self.config.noisy_readings,
            "plans": {plan.number: plan.report() for plan in held},
        }
        if rule:
            report["verdict"] = {
                "period": rule.poll.period,
                "idle": rule.poll.stage == "done" and not rule.poll.kept,
                "plan": rule.poll.kept,
                "bound_w": rule.bound_w,
                "trouble": rule.trouble,
                "proven": rule.proven,
            }
        return report

    def _open(self, poll: Poll) -> None:
        tree, last = self._tree, self._tree.poll
        tree.open(poll)
        if poll.stage == "survey":
            if last is None or poll.period != last.period:
                self._graph = Graph(self.config, tree.colour or 0, self._mail, poll)
                self._router = self._plan = self._kept = None
            return
        if self._graph is None:  # no message starts in this component
            self.state = State.FINISHED
            return
        if self._router is None:
            self._graph.prune()
            self._router = self.router_type(PlanRadio(self._graph, tree.root), self.random)
        router = self._router
        if self._plan and self._plan.number == poll.kept:
            self._kept = self._plan
        if poll.stage == "done":
            self._plan = self._kept
            router.radio.forget_plan()
        elif self._plan is None or self._plan.number != poll.plan:
            self._plan = self.plan_type(poll.plan, router, self._plan)
            router.radio.forget_plan()
        if last and poll.attempt != last.attempt:
            router.restart(self._kept.power_w if self._kept else None)

    def _work(self, turn: Turn, poll: Poll) -> Tally | None:
        """Take this stage's turn, and answer the poll once the answer is due and known."""
        tree, graph = self._tree, self._graph
        own = Tally(turn.round, poll.number, tree.colours)
        if graph and poll.stage == "survey":
            graph.search_paths(turn, poll.number)
            if not (tree.answer_due and graph.heard_all_since(poll.number)):
                return None
            moved, graph.moved = graph.moved, False
            return own._replace(moved=moved, obstacle=graph.obstacle())
        if self._router and self._plan:
            if poll.stage == "trial":
                return self._trial(turn, poll, self._router, self._plan)
            self._finish(turn, poll, self._router.radio, self._plan)
        return own if tree.answer_due else None

    def _trial(self, turn: Turn, poll: Poll, router: PlanRouter, plan: TrialPlan) -> Tally | None:
        radio = router.radio
        plan.exchange(turn)
        if radio.interferes:
            radio.listen(turn, poll)
            plan.control_powers(radio)
        router.step(turn, poll)
        if radio.interferes:
            radio.transmit(turn, poll, plan.power_w, plan.on_air)
        if (shown := self._kept or plan).repaired:
            self.objective = float(shown.power_w.sum())
        measured = not radio.interferes or radio.measured_since(poll)
        if not (self._tree.answer_due and plan.ready and measured):
            return None
        moved, plan.moved = plan.moved, False
        stamp = turn.round, poll.number, self._tree.colours
        return Tally(*stamp, moved, plan.fits, float(plan.power_w.sum()), *plan.dual_terms)

    def _finish(self, turn: Turn, poll: Poll, radio: PlanRadio, plan: TrialPlan) -> None:
        """Transmit the final plan, and raise its powers against other components' interference."""
        if radio.interferes:
            radio.listen(turn, poll)
            plan.raise_powers(radio)
            self.state = State.RUNNING if plan.moved else State.SETTLED
            plan.moved = False
            if not plan.fits:
                self.state = State.STUCK
        if self.state is not State.FINISHED:
            radio.transmit(turn, poll, plan.power_w, plan.on_air)
        if not radio.interferes:
            self.state = State.FINISHED
        self.objective = float(plan.power_w.sum())
