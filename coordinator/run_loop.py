"""The run loop: grant rounds, inject events, record, and decide when to stop.

`node.runtime.frames` declares its orders. Nothing that one node tells it reaches another.
"""

import asyncio
import hashlib
import math
import time
from collections import defaultdict
from collections.abc import Mapping

from coordinator.backends.base import Backend
from coordinator.configuration import channel_orders, node_configs
from coordinator.errors import EmulationError
from coordinator.job import Ending, HistoryRow, Job, Outcome, Snapshot
from coordinator.recording.recorder import Recorder
from coordinator.stopping import CHECK_EVERY, StoppingRule, is_recorded, is_recorded_evenly
from node.protocol import Protocol, State
from node.runtime import frames
from node.runtime.frames import CHANNEL
from topologies.model.network import Network
from topologies.model.scenario import Event
from transport.codec import decode, encode

Answers = list[tuple[str, frames.Answer]]  # each with the process that gave it


class RunLoop:
    def __init__(
        self, job: Job, protocol: type[Protocol], backend: Backend, recorder: Recorder
    ) -> None:
        self._job = job
        self._protocol = protocol
        self._backend = backend
        self._recorder = recorder
        self._timeline = job.timeline()
        self._endless = job.is_endless(protocol)
        self._changing = job.scenario.scene.keeps_changing
        self._air_used = frames.AirUsed(0, 0)
        self._rule = StoppingRule()
        self._round = 0
        self._workers = [process for process in backend.controls if process != CHANNEL]
        self._channel = [CHANNEL] if CHANNEL in backend.controls else []
        self._sent: dict[str, frames.Sent] = dict.fromkeys(self._workers, (0, 0))
        self._bytes_by_round = [0]
        self._failures: list[Event] = []
        self._config_digests: dict[str, bytes] = {}  # by node
        self._pending = list(self._timeline.events)
        self._last_change = 0
        self._logging = True
        self._network: Network | None = None

    async def run(self) -> Outcome:
        network = self._timeline.at(-1)
        self._configure(network, gains=True)
        for node_id in network.ids:
            self._send_to_worker(node_id, frames.StartNode(node_id))
        began = time.monotonic()
        while True:
            self._inject_events()
            await self._run_until(self._next_pause())
            if self._job.settings.realtime:
                await self._sleep_until(began + self._round * self._job.settings.round_ms / 1000)
            if outcome := await self._consider_stopping():
                self._recorder.add_snapshot(outcome.last)
                return outcome

    @property
    def _most_rounds(self) -> int:
        return self._job.most_rounds(self._protocol, self._timeline.last_round)

    def _next_pause(self) -> int:
        if self._job.settings.realtime:
            return self._round + 1
        next_check = (self._round // CHECK_EVERY + 1) * CHECK_EVERY
        before_event = self._pending[0].round - 1 if self._pending else next_check
        return min(next_check, before_event, self._most_rounds)

    async def _sleep_until(self, deadline: float) -> None:
        while (left := deadline - time.monotonic()) > 0 and not self._job.interrupt.is_set():
            await asyncio.sleep(min(left, 0.1))

    def _send_to_worker(self, node_id: str, order: frames.WorkerOrder) -> None:
        self._backend.send(self._backend.placement[node_id], order)

    def _configure(self, network: Network, *, gains: bool) -> None:
        """Tell each node whose configuration changed. A node is never told who is down."""
        whole = Network(network.scenario, bands=network.bands)
        for config in node_configs(self._job, whole):
            data = config.to_wire()
            digest = hashlib.sha256(encode(data)).digest() if self._pending else b""
            if self._config_digests.get(config.id) != digest:
                self._config_digests[config.id] = digest
                self._send_to_worker(config.id, frames.ConfigureNode(data))
        if gains and self._channel:
            for order in channel_orders(self._job, whole):
                self._backend.send(CHANNEL, order)

    def _inject_events(self) -> None:
        due = [event for event in self._pending if event.round <= self._round + 1]
        if not due:
            return
        self._note_change(self._round + 1)
        if any(event.set_rate or event.move_node for event in due):
            moved = any(event.move_node for event in due)
            self._configure(self._timeline.at(self._round + 1), gains=moved)
        for event in due:
            if event.fail_node is not None:
                self._send_to_worker(event.fail_node, frames.FailNode(event.fail_node))
            if event.join_node is not None:
                self._send_to_worker(event.join_node, frames.StartNode(event.join_node))
        del self._pending[: len(due)]

    def _note_change(self, round_number: int) -> None:
        self._last_change = max(self._last_change, round_number)
        self._network = None

    async def _run_until(self, last_round: int) -> None:
        rounds = range(self._round + 1, last_round + 1)
        recorded = [r for r in rounds if self._job.folder and self._is_recorded(r)]
        sampled = [(r, each) for r in rounds for each in self._job.samplers if each.wants(r)]
        processes = [*self._channel, *self._workers]
        order = frames.RunRounds(last_round, sorted({*recorded, *(r for r, _ in sampled)}))
        answers, gone = await self._ask(processes, order)
        self._round = last_round

        tallies = {}
        logs: defaultdict[str, list[bytes]] = defaultdict(list)
        first_missed = dict.fromkeys(gone, last_round + 1)
        for process, answer in answers:
            match answer:
                case frames.LogPiece(node_id, data):
                    logs[self._own_node(process, node_id)].append(data)
                case frames.Tallies():
                    tallies[process] = answer
                case frames.MessagesSent(by_worker):
                    self._sent.update({dead: by_worker[dead] for dead in gone})
                case frames.AirUsed():
                    self._air_used = answer
                case frames.PeerLost(lost, missed) if lost in processes:
                    first_missed[lost] = min(missed, first_missed.get(lost, missed))
        if CHANNEL in first_missed:
            raise await self._channel_lost()
        for offset, round_number in enumerate(rounds):
            self._tally(round_number, tallies, offset)
        for process, round_number in first_missed.items():
            await self._record_failure(process, round_number, died=process in gone)
        if not first_missed:  # otherwise they lack the reports of a node that was still alive
            for round_number in recorded:
                self._recorder.add_snapshot(self._snapshot(round_number, answers))
            for round_number, sampler in sampled:
                snapshot = self._snapshot(round_number, answers)
                await asyncio.to_thread(sampler.take, self._network_in(round_number), snapshot)
        self._keep_logs(logs, rounds[0])
        self._recorder.flush_if_due()
        self._job.watcher.progress(self._recorder.history[-1])

    def _is_recorded(self, round_number: int) -> bool:
        if self._job.settings.record_every:
            return round_number % self._job.settings.record_every == 0
        nodes = len(self._backend.placement)
        if self._endless and is_recorded_evenly(round_number, self._most_rounds, nodes):
            return True
        return is_recorded(round_number - self._last_change, nodes)

    async def _ask(self, processes: list[str], order: frames.Order) -> tuple[Answers, list[str]]:
        """The answers to an order, and the workers that are gone."""
        for process in processes:
            self._backend.send(process, order)
        answers: Answers = []
        gone = []
        for process in processes:
            batch = await self._backend.answers(process)
            if batch is not None:
                answers += [(process, answer) for answer in batch]
            elif process == CHANNEL:
                raise await self._channel_lost()
            else:
                gone.append(process)
        return answers, gone

    async def _channel_lost(self) -> EmulationError:
        cause = await self._backend.cause_of_death(CHANNEL)
        return EmulationError(f"the channel {cause} after round {self._round}, so the run ends")

    def _own_node(self, process: str, node_id: str) -> str:
        if self._backend.placement.get(node_id) != process:
            raise EmulationError(f"{process} spoke for {node_id}, which is not its node")
        return node_id

    def _tally(self, round_number: int, tallies: Mapping[str, frames.Tallies], offset: int) -> None:
        objective, states = 0.0, [0] * len(State)
        for worker, tally in tallies.items():
            self._sent[worker] = tally.sent[offset]
            objective += tally.objective[offset]
            states = [a + b for a, b in zip(states, tally.states[offset], strict=True)]
        self._rule.observe(states)
        self._bytes_by_round.append(sum(size for _, size in self._sent.values()))
        self._recorder.add_round(
            HistoryRow(
                round_number,
                objective if math.isfinite(objective) else math.nan,
                sum(messages for messages, _ in self._sent.values()),
                states[State.SETTLED] + states[State.FINISHED],
                sum(states),
            )
        )

    def _keep_logs(self, logs: dict[str, list[bytes]], first_round: int) -> None:
        if self._logging and not self._recorder.add_logs(logs, first_round):
            self._logging = False
            for process in self._workers:
                self._backend.send(process, frames.StopLogging())
            self._job.watcher.notice(
                f"the logs reached {self._job.settings.log_cap_mb:g} MB, so they stop before round "
                f"{first_round} and the run goes on; raise --log-cap-mb, or pick nodes with --log"
            )

    async def _record_failure(self, process: str, round_number: int, *, died: bool = True) -> None:
        """Record a dead worker's nodes as failed."""
        if died:
            cause = await self._backend.cause_of_death(process)
        else:
            cause = "was cut off from its peers"
            self._backend.dismiss(process, cause)
        self._workers.remove(process)
        self._failures += [
            Event(round=round_number, fail_node=n) for n in self._backend.nodes_of(process)
        ]
        self._timeline = self._job.timeline(self._failures)
        self._note_change(round_number)
        self._job.watcher.notice(
            f"{self._backend.title(process)} {cause}; a node failure in round {round_number}"
        )

    def _snapshot(self, round_number: int, answers: Answers) -> Snapshot:
        found = {
            self._own_node(worker, answer.node_id): decode(answer.data)
            for worker, answer in answers
            if isinstance(answer, frames.NodeReport) and answer.round == round_number
        }
        ids = [node_id for node_id in self._backend.placement if node_id in found]
        reports, air, objectives, metrics = ({n: found[n][k] for n in ids} for k in range(4))
        sent = self._bytes_by_round[round_number]
        return Snapshot(round_number, reports, air, objectives, metrics, sent)

    def _network_in(self, round_number: int) -> Network:
        """During a round that no event has followed."""
        if self._network is None or self._changing:
            self._network = self._timeline.at(max(round_number, self._last_change))
        return self._network

    async def _consider_stopping(self) -> Outcome | None:
        forced = self._forced_ending()
        claimed = None
        may_end = forced == "out of rounds" if forced else self._job.settings.stop_early
        if may_end and not self._pending and not self._endless:
            claimed = self._rule.claimed_state(
                self._round, self._last_change, final=forced is not None
            )
        if not forced and not claimed:
            return None

        answers, gone = await self._ask(self._workers, frames.SendReports())
        for process in gone:
            await self._record_failure(process, self._round + 1)
        if gone and not forced:
            return None
        last = self._snapshot(self._round, answers)
        network = self._network_in(self._round)
        ending = await self._check_claim(claimed, network, last) if claimed and not gone else None
        if ending := ending or forced:
            unread = [answer for _, answer in answers if isinstance(answer, frames.InFlight)]
            history = self._recorder.history
            return Outcome(
                ending,
                network,
                last,
                history[-1].messages,
                sum(answer.messages for answer in unread),
                self._failures,
                history,
                *self._air_used,
                unsent_bytes=sum(answer.unsent_bytes for answer in unread),
            )
        return None

    def _forced_ending(self) -> Ending | None:
        if self._job.interrupt.is_set():
            return "interrupted"
        if not self._workers or (self._failures and "fail_node" not in self._protocol.events):
            return "nodes lost"
        if self._round < self._most_rounds:
            return None
        return "completed" if self._endless else "out of rounds"

    async def _check_claim(self, claimed: State, network: Network, last: Snapshot) -> Ending | None:
        if claimed is State.STUCK:
            return "stuck"
        accept = self._job.accept
        # In a thread, since an audit of a large network must not hold up the heartbeats.
        if accept is None or await asyncio.to_thread(accept, network, last):
            return "settled"
        return "finished" if claimed is State.FINISHED else None
