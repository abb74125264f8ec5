"""Runs a job from start to end, in any mode."""

import asyncio
import contextlib
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import uvloop

from coordinator.backends.base import Crew, VirtualCrew
from coordinator.backends.local import LocalCrew, ensure_open_files
from coordinator.backends.sockets import SocketCrew
from coordinator.configuration import channel_brief, worker_briefs
from coordinator.errors import EmulationError
from coordinator.job import Job, Outcome
from coordinator.placement import contact_graph, place, worker_count
from coordinator.recording.recorder import Recorder, logged_nodes
from coordinator.run_loop import Conductor
from coordinator.settings import RunSettings
from node.protocol import Protocol
from node.registry import load_protocol
from node.runtime.worker import CHANNEL
from topologies.model.network import Network
from topologies.model.timeline import Timeline

__all__ = ["Job", "Outcome", "RunSettings", "check_resources", "emulate"]

T = TypeVar("T")


def workers_of(job: Job) -> int:
    nodes, wanted = len(job.scenario.nodes), job.settings.workers
    if job.rendezvous is not None:
        return worker_count(nodes, wanted or nodes)  # this host's cores say nothing of the others'
    return worker_count(nodes, (wanted or 1) if job.settings.mode == "virtual" else wanted)


def check_resources(job: Job) -> None:
    """Raise InputError if this machine cannot hold the run."""
    if job.rendezvous is not None or job.settings.mode != "virtual":
        ensure_open_files(workers_of(job))


def emulate(job: Job, protocol: type[Protocol] | None = None) -> Outcome:
    """Run the job. `protocol` spares loading `job.protocol` in this process."""
    check_resources(job)
    emulation = _emulate(job, protocol or load_protocol(job.protocol))
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return uvloop.run(emulation)
    return _run_beside_a_loop(emulation, job)


def _run_beside_a_loop(emulation: Coroutine[Any, Any, T], job: Job) -> T:
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(uvloop.run, emulation)
        try:
            return running.result()
        except KeyboardInterrupt:
            job.interrupt.set()
            raise


async def _emulate(job: Job, protocol: type[Protocol]) -> Outcome:
    timeline = Timeline(job.scenario)
    contacts = contact_graph(timeline.layouts())
    homes = place(contacts, workers_of(job))
    briefs = worker_briefs(job, contacts, homes, list(logged_nodes(job)))
    if protocol.uses_radio:
        whole = Network(job.scenario, bands=timeline.final().bands)
        briefs[CHANNEL] = channel_brief(whole, homes)

    recorder = Recorder(job, protocol)
    crew = _crew_for(job, homes, protocol)
    flushing = asyncio.create_task(_keep_flushing(recorder))
    why: str | None = "the coordinator was stopped"
    try:
        await _unless_interrupted(crew.start(briefs), job)
        outcome = await Conductor(job, protocol, crew, recorder).run()
        recorder.flush()
        why = None
        return outcome
    except EmulationError as error:
        why = str(error)
        raise
    except OSError as error:
        why = f"cannot write {error.filename or 'the run folder'}: {error.strerror or error}"
        raise EmulationError(why) from None
    finally:
        flushing.cancel()
        with contextlib.suppress(OSError):
            recorder.flush()
        await crew.stop(why)


def _crew_for(job: Job, homes: dict[str, str], protocol: type[Protocol]) -> Crew:
    if job.rendezvous is not None:
        return SocketCrew(job, homes, job.rendezvous)
    if job.settings.mode == "virtual":
        return VirtualCrew(job, homes, protocol)
    return LocalCrew(job, homes)


async def _unless_interrupted(start: Coroutine[Any, Any, None], job: Job) -> None:
    """Parts on other hosts may never come, so an interrupt ends the wait for them."""
    starting = asyncio.create_task(start)
    try:
        while not (await asyncio.wait([starting], timeout=0.1))[0]:
            if job.interrupt.is_set() and job.rendezvous is not None:
                raise EmulationError("interrupted while waiting for the parts")
        starting.result()
    finally:
        starting.cancel()


async def _keep_flushing(recorder: Recorder) -> None:
    while True:
        await asyncio.sleep(1)
        with contextlib.suppress(
            OSError
        ):  # the next stretch of rounds meets it too, and reports it
            recorder.flush_if_due()
