"""Writes a run's history, snapshots and logs as they come in, in few large writes."""

import math
import time
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from coordinator.job import HistoryRow, Job, Snapshot
from coordinator.recording.folder import HISTORY_COLUMNS, log_name
from node.catalogue import describe
from node.protocol import Protocol
from transport.codec import encode
from transport.logformat import LOG_FORMAT

_MOST_BUFFERED_BYTES = 2**26
_FLUSH_SECONDS = 0.2
_FLUSH_SECONDS_PER_LOG = 0.002  # opening a thousand files takes a while, so do it seldom


def logged_nodes(job: Job) -> dict[str, str]:
    """The nodes whose messages are logged, and each one's file within the run folder."""
    wanted = () if job.folder is None else job.settings.log
    return {
        node.id: log_name(rank, node.id)
        for rank, node in enumerate(job.scenario.nodes)
        if wanted is None or node.id in wanted
    }


class Recorder:
    """Keeps the history, and with a run folder everything else too."""

    def __init__(self, job: Job, protocol: type[Protocol]) -> None:
        self.history: list[HistoryRow] = []
        self._folder = job.folder
        self._buffers: defaultdict[str, bytearray] = defaultdict(bytearray)
        self._buffered = 0
        self._flushed_at = 0.0
        self._last_snapshot = 0
        self._log_room = job.settings.log_cap_mb * 1e6
        self._logs: dict[str, str] = {}
        if self._folder is None:
            return
        self._write(self._folder.history, ",".join(HISTORY_COLUMNS).encode() + b"\n")
        header = {"round_ms": job.settings.round_ms, "types": describe(protocol.messages)}
        for node_id, name in logged_nodes(job).items():
            self._logs[node_id] = str(self._folder.path / name)
            first = {"format": LOG_FORMAT, "node": node_id, **header}
            self._write(self._logs[node_id], encode(first))
        if self._logs:
            (self._folder.path / "logs").mkdir(exist_ok=True)
        self.flush()

    def add_round(self, row: HistoryRow) -> None:
        self.history.append(row)
        if self._folder:
            objective = "" if math.isnan(row.objective) else f"{row.objective:.10g}"
            line = f"{row.round},{objective},{row.messages},{row.settled},{row.live}\n"
            self._write(self._folder.history, line.encode())

    def add_snapshot(self, snapshot: Snapshot) -> None:
        if self._folder and snapshot.round > self._last_snapshot:
            self._last_snapshot = snapshot.round
            kept = {"round": snapshot.round, "reports": snapshot.reports, "air": snapshot.air}
            self._write(self._folder.snapshots, encode(kept))

    def add_logs(self, pieces: Mapping[str, list[bytes]], first_round: int) -> bool:
        """Keep one stretch of rounds, or close every log before it and return False."""
        self._log_room -= sum(len(piece) for log in pieces.values() for piece in log)
        if self._log_room < 0:
            for path in self._logs.values():
                self._write(path, encode({"capped": first_round}))
            return False
        for node_id, log in pieces.items():
            for piece in log:
                self._write(self._logs[node_id], piece)
        return True

    def flush_if_due(self) -> None:
        interval = _FLUSH_SECONDS + _FLUSH_SECONDS_PER_LOG * len(self._logs)
        if self._buffered > _MOST_BUFFERED_BYTES or time.monotonic() - self._flushed_at > interval:
            self.flush()

    def flush(self) -> None:
        # The history goes last: whoever follows the logs takes its rounds as complete.
        for path in sorted(self._buffers, key=lambda path: path.endswith(".csv")):
            data = self._buffers.pop(path)
            try:
                with open(path, "ab") as stream:
                    stream.write(data)
            except OSError as error:
                raise OSError(error.errno, error.strerror, path) from None
        self._buffered, self._flushed_at = 0, time.monotonic()

    def _write(self, path: Any, data: bytes) -> None:
        self._buffers[str(path)] += data
        self._buffered += len(data)
