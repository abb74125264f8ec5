"""Step 1 of a negotiation, on appendix B's worked examples and against central rules."""

from types import SimpleNamespace

import numpy as np
import pytest

from node.protocols.stdma_paper.candidates import Bid, DoUtDes, TwoHopRule
from node.protocols.stdma_paper.mail import Mail
from node.protocols.stdma_paper.messages import Des


def choose(prices, passes="once", rule=DoUtDes):
    """The candidates, and who sent a Des to whom. A link is written "AB"."""
    names = sorted({name for link in prices for name in link})
    around = {n: [m for m in names if n + m in prices or m + n in prices] for n in names}
    mails, nodes, acknowledged = {name: Mail() for name in names}, {}, set()
    for rank, name in enumerate(names):
        config = SimpleNamespace(id=name, rank=rank, options={"do_ut_des": passes})
        bids = [Bid(0, price, rank, b) for (a, b), price in prices.items() if a == name and price]
        incoming = {a: price for (a, b), price in prices.items() if b == name}
        nodes[name] = rule(config, mails[name], 1, bids, incoming)
    sent = []
    for tick in range(rule.ticks):
        arriving, sent = sent, []
        for name, node in nodes.items():
            turn = SimpleNamespace(
                round=tick + 1,
                inbox=[(sender, message) for sender, to, message in arriving if to == name],
                send=lambda to, message, name=name, sent=sent: sent.append((name, to, message)),
                queued=lambda _: 0,
            )
            mails[name].read(turn)
            node.step(turn, tick, around[name])
            mails[name].send(turn, tick, around[name])
        acknowledged |= {sender + to for sender, to, message in sent if isinstance(message, Des)}
    return {name + node.partner for name, node in nodes.items() if node.sends}, acknowledged


def figure(rightward, leftward):
    """Links 1 to 6, and 7 to 12, of the line from A to E. X and Y are its ends, off the figure."""
    links = ["XA", "AB", "BC", "CD", "DE", "EY", "YE", "ED", "DC", "CB", "BA", "AX"]
    return dict(zip(links, [*rightward, *leftward], strict=True))


def in_the_figure(acknowledged):
    return {pair for pair in acknowledged if pair[0] in "ABCDE"}


def test_figure_b1_has_two_candidates_two_hops_apart():
    candidates, acknowledged = choose(figure([1, 5, 4, 4, 3, 2], [1, 1, 1, 3, 2, 1]))
    assert in_the_figure(acknowledged) == {"BA", "DC", "ED"}  # table B.2
    assert candidates == {"AB", "CD"}


def test_figure_b3_has_a_reuse_distance_of_four_hops():
    candidates, acknowledged = choose(figure([7, 5, 4, 4, 3, 2], [1, 1, 1, 3, 2, 1]))
    assert in_the_figure(acknowledged) == {"AX", "BA", "DC", "ED"}  # table B.4
    assert candidates == {"XA", "CD"}


def test_figure_b5_has_no_reuse_until_the_passes_repeat():
    prices = figure([1, 2, 3, 4, 5, 0], [0] * 6)
    assert choose(prices) == ({"DE"}, {"ED"})
    assert choose(prices, "repeated")[0] == {"DE", "BC", "XA"}


def test_equal_prices_do_not_stall():
    assert choose(dict.fromkeys(["AB", "BA", "BC", "CB", "AC", "CA"], 1.0))[0] == {"CB"}


def random_prices(seed):
    random = np.random.default_rng(seed)
    pairs = {"".join(sorted(random.choice(list("ABCDEFGHIJ"), 2, False))) for _ in range(14)}
    return {link: random.random() for pair in sorted(pairs) for link in (pair, pair[::-1])}


@pytest.mark.parametrize("seed", range(10))
def test_repeated_passes_give_the_greedy_matching(seed):
    prices, matching = random_prices(seed), set()
    for link in sorted(prices, key=prices.get, reverse=True):
        if set(link).isdisjoint("".join(matching)):
            matching.add(link)
    assert choose(prices, "repeated")[0] == matching


@pytest.mark.parametrize("seed", range(10))
def test_wimax_admits_only_the_links_that_are_dearest_within_two_hops(seed):
    prices = random_prices(seed)

    def is_dearest(link):
        near = {name for other in prices if set(other) & set(link) for name in other}
        return prices[link] == max(prices[other] for other in prices if near & set(other))

    assert choose(prices, "repeated", TwoHopRule)[0] == set(filter(is_dearest, prices))
