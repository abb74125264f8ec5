"""The linear rules of a plan: conservation, coding, buffers and each arc's load."""

from typing import Any

import numpy as np
from scipy import sparse

from hopwave.problems.rpcd import model
from hopwave.problems.rpcd.description import RpcdOptions
from hopwave.problems.rpcd.graph import Amounts, TimeGraph
from hopwave.problems.rpcd.model import Ints
from topologies.model.network import Floats
from topologies.model.scenario import Flow

DELIVERED = 0
"""The column of the fraction of every message that is delivered."""


class FlowRows:
    """`matrix @ columns` is at most `upper`, and equal to it where `equal`; columns are in [0, 1].

    Row k, for each link arc k, is that arc's load in `load_unit` Mbit. Its capacity is left for
    the caller to subtract.
    """

    def __init__(self, graph: TimeGraph, load_unit: Floats) -> None:
        self._graph, self._load_unit = graph, load_unit
        self._entries: list[tuple[Any, ...]] = []
        self._upper: list[Floats] = []
        self._equal: list[Any] = []
        self._row_count, self._column_count = 0, DELIVERED + 1
        self._new_rows(np.zeros(len(graph.slot)))
        self.conservation: list[tuple[Ints, Ints]] = []
        """For each stream, its vertices and their rows."""
        self._coding = [np.empty((3, 0), np.int64)]

        self.link_columns = [self._new_columns(len(stream.links)) for stream in graph.streams]
        self.hold_columns = [self._new_columns(len(stream.holds)) for stream in graph.streams]
        for number in range(len(graph.streams)):
            self._conserve(number)
        for flow in graph.network.flows:
            self._load(flow)
            numbers = graph.streams_of(flow)
            for sharing in (
                [[n] for n in numbers] if RpcdOptions.of(graph.network).coding else [numbers]
            ):
                self._limit_buffers(flow, sharing)

        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        shape = self._row_count, self._column_count
        self.matrix = sparse.csc_matrix((values, (rows, columns)), shape=shape)
        self.upper: Floats = np.concatenate(self._upper)
        self.equal = np.concatenate(self._equal)
        coding_rows, largest, self._coded = np.concatenate(self._coding, axis=1)
        self.coding: tuple[Ints, Ints] = coding_rows, largest
        """The rows that keep a destination's amount within what is on the air, and its column."""

    def columns_of(self, amounts: Amounts) -> Floats:
        """The columns of a plan that delivers everything."""
        values = np.zeros(self._column_count)
        values[DELIVERED] = 1.0
        values[np.concatenate(self.link_columns)] = np.concatenate(amounts)
        np.maximum.at(values, self.coding[1], values[self._coded])
        for stream, parts, holds in zip(
            self._graph.streams, amounts, self.hold_columns, strict=True
        ):
            values[holds] = self._graph.held(stream, parts)
        return values

    def _new_columns(self, count: int) -> Ints:
        self._column_count += count
        return np.arange(self._column_count - count, self._column_count)

    def _new_rows(self, upper: Floats, *, equal: bool = False) -> Ints:
        self._upper.append(upper)
        self._equal.append(np.full(len(upper), equal))
        self._row_count += len(upper)
        return np.arange(self._row_count - len(upper), self._row_count)

    def _put(self, rows: Any, columns: Any, values: Any) -> None:
        self._entries.append(tuple(np.broadcast_arrays(rows, columns, values)))

    def _inflow(self, number: int) -> tuple[Ints, Ints]:
        """A stream's columns, and the vertex that each enters."""
        stream = self._graph.streams[number]
        columns = np.concatenate([self.link_columns[number], self.hold_columns[number]])
        return columns, np.concatenate([self._graph.head[stream.links], stream.holds + 1])

    def _conserve(self, number: int) -> None:
        stream = self._graph.streams[number]
        columns, heads = self._inflow(number)
        tails = np.concatenate([self._graph.tail[stream.links], stream.holds])
        vertices = np.unique(np.concatenate([[stream.start, stream.end], heads]))
        rows = self._new_rows(np.zeros(len(vertices)), equal=True)
        self.conservation.append((vertices, rows))
        self._put(rows[np.searchsorted(vertices, heads)], columns, 1.0)
        self._put(rows[np.searchsorted(vertices, tails)], columns, -1.0)
        self._put(rows[np.searchsorted(vertices, [stream.start, stream.end])], DELIVERED, [1, -1])

    def _load(self, flow: Flow) -> None:
        graph = self._graph
        numbers = graph.streams_of(flow)
        arcs = np.concatenate([graph.streams[number].links for number in numbers])
        columns = np.concatenate([self.link_columns[number] for number in numbers])
        if model.is_coded(graph.network, flow):
            # A further column, at least each destination's amount, is what goes on the air.
            shared = np.bincount(arcs)[arcs] > 1
            shared_arcs, position = np.unique(arcs[shared], return_inverse=True)
            largest = self._new_columns(len(shared_arcs))
            rows = self._new_rows(np.zeros(len(position)))
            self._put(rows, columns[shared], 1.0)
            self._put(rows, largest[position], -1.0)
            self._coding.append(np.array([rows, largest[position], columns[shared]]))
            arcs = np.concatenate([arcs[~shared], shared_arcs])
            columns = np.concatenate([columns[~shared], largest])
        on_air = model.size_of(flow) * model.air_factor(graph.network, flow)
        self._put(arcs, columns, on_air / self._load_unit[arcs])

    def _limit_buffers(self, flow: Flow, sharing: list[int]) -> None:
        """Cap the sum of these streams' inflows, wherever they could pass a buffer's size."""
        columns, heads = map(np.concatenate, zip(*map(self._inflow, sharing), strict=True))
        room = self._graph.buffer_mbit[self._graph.owner] / model.size_of(flow)
        tight = room[heads] < len(sharing)
        vertices, position = np.unique(heads[tight], return_inverse=True)
        self._put(self._new_rows(room[vertices])[position], columns[tight], 1.0)
