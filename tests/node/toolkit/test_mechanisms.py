"""The toolkit's rules, one at a time, with scripted messages."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from hopwave import Flood, Liveness, NewestValues, SpanningTree, State, SynchronousProtocol
from hopwave import TerminationDetector as Detector
from node.toolkit.flood import Expiry, FloodArray
from node.toolkit.messages import Ack, Ping
from tests.support import RADIO, run
from tests.support.processes import line


def test_a_late_value_never_replaces_a_newer_one():
    newest = NewestValues()
    inbox = [("a", Ping(5)), ("a", Ping(3)), ("b", Ack(9, (), 0)), ("b", Ping(4))]
    assert newest.read(SimpleNamespace(inbox=inbox), Ping) == [inbox[0], inbox[3]]
    assert newest.take() == newest == {"a": Ping(5), "b": Ping(4)}
    assert newest.take() == {}
    newest.forget("a", 10)
    assert not newest.offer("a", 9, "on its way")
    assert "a" not in newest
    assert newest.offer("a", 10, "back")


def test_both_floods_keep_each_origins_newest_entry():
    flood = Flood(a=(5, 1.0), b=(5, 2.0))
    flood.merge({"a": (4, 9.0), "b": (6, 3.0), "c": (1, 4.0)})
    assert flood == {"a": (5, 1.0), "b": (6, 3.0), "c": (1, 4.0)}
    assert list(flood.since(6)) == ["b"]

    array = FloodArray(2, 1)
    array.rows[:] = (5, 1), (5, 2)
    array.grow(3)
    expiry = Expiry(unheard_since=-np.inf)
    assert expiry.check(10, array.rows[:, 0], 20).tolist() == [False, False, True]
    array.merge(np.float32([1, 4, 6, 3, 4, 9]), np.array([4, 5, 2, 3, 0, 1]))
    assert array.rows.tolist() == list(map(list, flood.values()))
    assert expiry.check(40, array.rows[:, 0], 20).tolist() == [True, False, False]


def watched(loss, delay, dies_at, rounds):
    """The rounds in which a node changes its mind on a neighbour that only answers pings."""
    random, liveness = np.random.default_rng(1), Liveness(["b"])
    answers, changes = {}, []
    for now in range(1, rounds):

        def send(_, ping, now=now):
            if now + delay < dies_at and min(random.random(2)) >= loss:
                answers[now + 2 * delay] = [("b", Ack(0, (), now + delay))]

        if liveness.step(SimpleNamespace(round=now, inbox=answers.pop(now, []), send=send)):
            changes.append(now)
    return changes


@pytest.mark.parametrize(("loss", "delay"), [(0, 1), (0.3, 1), (0.6, 1), (0.3, 20)])
def test_loss_and_delay_are_not_taken_for_failure_but_failure_is(loss, delay):
    (given_up,) = watched(loss, delay, dies_at=20_000, rounds=24_000)
    assert given_up > 20_000


def test_a_failure_on_good_links_shows_in_about_ninety_rounds():
    assert watched(0, 1, dies_at=0, rounds=1000) == [pytest.approx(90, abs=5)]


def test_a_very_slow_neighbour_is_given_up_only_once():
    assert len(watched(0, 100, dies_at=10**6, rounds=20_000)) == 2


def test_a_neighbour_that_was_wrongly_given_up_gets_more_time():
    liveness, changes = Liveness(["b"]), []
    for now in range(1, 2000):
        inbox = [("b", Ping(0))] if now % 125 == 0 else []
        if liveness.step(SimpleNamespace(round=now, inbox=inbox, send=lambda *_: None)):
            changes.append(now)
    assert changes == [pytest.approx(90, abs=5), 125]


def test_join_changes_the_parent_only_for_a_lesser_root():
    tree = SpanningTree(5)
    assert not tree.join({"a": (7, 0)})
    assert tree.join({"a": (2, 4), "b": (2, 3), "c": (2, 3)})
    assert not tree.join({"a": (2, 0)})
    assert (tree.root, tree.parent, tree.depth) == (2, "b", 4)


def test_a_dead_roots_echo_is_not_believed_for_ever():
    tree = SpanningTree(5)
    for now, parent in ((10, "a"), (30, "a"), (31, None)):
        tree.rebuild(now, {"a": (1, 8, now)}, patience=20)
        assert tree.parent == parent


def test_a_position_sent_before_the_first_rebuild_is_followed():
    tree = SpanningTree(5)
    tree.rebuild(2, {"a": SpanningTree(1).position})
    assert (tree.parent, tree.position) == ("a", (1, 0, 1))


def test_the_root_waits_for_its_childrens_news_and_sums_their_figures():
    root = Detector(0, quiet_rounds=10)
    for oldest, settled in ((50, False), (51, True)):
        child = SimpleNamespace(position=(0, 1, 1), tally=(oldest, 40, 2.5), verdict=(0,))
        root.step(100, {"b": child}, figures=(1.0,))
        assert (root.settled, root.tally) == (settled, (oldest, 40, 3.5))
    root.disturbed_at = 101
    assert not root.settled


class Pruned(SynchronousProtocol):
    found = None

    def program(self, sync):
        size = yield from sync.prune(self.config.id in "bd")
        if size:
            self.found = size, (yield from sync.total("ids", self.config.id, "".join)), sync.step
        self.state = State.SETTLED

    def report(self):
        return {"found": self.found}


@pytest.mark.parametrize("faults", [{}, {"loss": 0.4, "jitter_ms": 40, "activity": 0.6}])
def test_a_pruned_tree_keeps_the_needed_nodes_and_their_way_to_the_root(faults):
    found = [node["found"] for node in run(line("abcde"), protocol=Pruned, **faults).nodes]
    assert found[0] is found[4] is None
    assert found[1] == found[2] == found[3]
    assert found[1][:2] == [3, "cbd"]


class Placed(SynchronousProtocol):
    place = None

    def program(self, sync):
        yield from sync.barrier("all")
        self.place, self.state = (sync.tree.root[2], sync.tree.depth), State.SETTLED

    def report(self):
        return {"place": self.place}


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_lowest_tree_of_any_graph(seed):
    graph = nx.relabel_nodes(nx.gnm_random_graph(12, 8 + seed, seed=seed), str)
    nodes = [{"id": name, "x": int(name), "y": 0} for name in graph]
    scenario = {"radio": RADIO, "nodes": nodes, "links": list(graph.edges)}
    result = run(scenario, protocol=Placed, seed=seed, loss=0.2 * (seed % 2))
    for node in result.nodes:
        component = graph.subgraph(nx.node_connected_component(graph, node["id"]))
        root = min(nx.center(component), key=int)
        assert node["place"] == [root, nx.shortest_path_length(graph, root, node["id"])]
