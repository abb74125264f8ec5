"""Interference prices, which charge the routing for the power that it costs other links."""

import numpy as np

from node.protocol import Turn
from node.protocols.rpcd.links import LinkProximalStep
from node.protocols.rpcd.messages import Floats, Tolls
from node.protocols.rpcd.radio import PlanRadio
from node.toolkit.flood import FloodArray

MOST_STEP = 0.3  # the most that the logarithm of a link's cost moves in a turn
MOST_WEIGHT = 1000.0
PERTURBATION = 2.5  # the most that a sender adds to its log costs to leave a slot
PERTURBED_TURNS = 50


class InterferencePricing:
    """The newest interference price of every link, flooded.

    A link with power p, weight w and interference I has the price w p / I: its cost for each
    further watt at its receiver. A link's weight is 1, plus the other links' prices times the
    gains to their receivers.
    """

    def __init__(self, radio: PlanRadio, link_step: LinkProximalStep) -> None:
        self.graph = graph = radio.graph
        self.radio = radio
        self._links = link_step
        config, links = graph.config, graph.all_links
        self._flood = FloodArray(len(links), graph.frames)
        self._bias: Floats = np.zeros((len(graph.receivers), graph.frames))
        """Added to the logarithm of each link's cost for a while, to leave a local optimum."""
        self._perturbed_turns = 0.0
        self._own_rows = [links.index((config.id, n, graph.colour)) for n in graph.receivers]
        gains = [
            config.gain_to(receiver)
            * (colour == graph.colour and (radio.own_links_interfere or sender != config.id))
            for sender, receiver, colour in links
        ]
        self._gains = np.tile(gains, (len(graph.receivers), 1))
        self._gains[range(len(graph.receivers)), self._own_rows] = 0.0

    def perturb(self, random: np.random.Generator) -> None:
        """In each slot with interference, at random either avoid the slot or ignore that cost."""
        cost = self._links.weight * self._links.scale_w
        extra_cost = np.maximum(np.log(cost / self.graph.base_scale_w), 0.0)
        backs_off = random.random(self.graph.frames) < 0.5
        self._bias = np.where(
            backs_off, PERTURBATION * np.minimum(2 * extra_cost, 1.0), -extra_cost
        )
        self._perturbed_turns = PERTURBED_TURNS

    def exchange(self, turn: Turn) -> None:
        """Publish this node's prices, relay the rest, and update the links' weights and scales."""
        graph, radio, links = self.graph, self.radio, self._links
        for _, message in graph.mail.take(Tolls, graph.period):
            table = np.column_stack((message.rounds.astype(np.float32), message.price)).ravel()
            self._flood.merge(table, np.arange(len(table)))
        rounds, prices = self._flood.rows[:, 0], self._flood.rows[:, 1:]
        weight = np.minimum(1 + self._gains @ prices, MOST_WEIGHT)
        scale_w = graph.path_loss * radio.working_heard_w
        radio.working_w = graph.limited_power(links.load, scale_w)
        prices[self._own_rows] = np.minimum(
            (weight + links.multiplier) * radio.working_w / radio.working_heard_w, 1e38
        )
        rounds[self._own_rows] = turn.round
        turn.broadcast(Tolls(turn.round, graph.period, rounds.astype(np.intp), prices))
        self._perturbed_turns -= 1 / graph.mail.lag
        bias = self._bias if self._perturbed_turns > 0 else 0.0
        rise = np.log(weight / links.weight) + bias, np.log(scale_w / links.scale_w)
        step = MOST_STEP / graph.mail.lag / np.maximum(np.abs(rise[0]) + np.abs(rise[1]), 1.0)
        links.weight = links.weight * np.exp(step * rise[0])
        links.scale_w = links.scale_w * np.exp(step * rise[1])
