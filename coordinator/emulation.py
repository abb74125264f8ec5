"""Runs a job from start to end, in any mode."""

import asyncio
import contextlib
from concurrent.futures import ThreadPoolExecutor

import uvloop

from coordinator.backends.base import Backend
from coordinator.backends.local import LocalBackend, ensure_open_files
from coordinator.backends.sockets import SocketBackend
from coordinator.backends.virtual import VirtualBackend
from coordinator.configuration import process_configs
from coordinator.errors import EmulationError
from coordinator.job import Job, Outcome
from coordinator.placement import contact_graph, place, worker_count
from coordinator.recording.recorder import Recorder
from coordinator.run_loop import RunLoop
from coordinator.settings import RunSettings
from node.protocol import Protocol
from node.registry import load_protocol
from topologies.model.timeline import Timeline
from transport.streams import open_standard_streams

__all__ = ["Job", "Outcome", "RunSettings", "check_resources", "emulate"]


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
    open_standard_streams()
    check_resources(job)
    emulation = _emulate(job, protocol or load_protocol(job.protocol))
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return uvloop.run(emulation)
    with ThreadPoolExecutor(1) as thread:  # this thread already runs a loop, as in a notebook
        running = thread.submit(uvloop.run, emulation)
        try:
            return running.result()
        except KeyboardInterrupt:
            job.interrupt.set()
            raise


async def _emulate(job: Job, protocol: type[Protocol]) -> Outcome:
    recorder = Recorder(job, protocol)
    backend = _backend_for(job, protocol)
    flushing = asyncio.create_task(_keep_flushing(recorder))
    why: str | None = "the coordinator was stopped"
    try:
        await backend.start()
        outcome = await RunLoop(job, protocol, backend, recorder).run()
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
        await backend.stop(why)


def _backend_for(job: Job, protocol: type[Protocol]) -> Backend:
    timeline = Timeline(job.scenario)
    contacts = contact_graph(timeline.layouts())
    placement = place(contacts, workers_of(job))
    configs = process_configs(job, timeline, contacts, placement, protocol)
    if job.rendezvous is not None:
        return SocketBackend(job, placement, configs, job.rendezvous)
    if job.settings.mode == "virtual":
        return VirtualBackend(job, placement, configs, protocol)
    return LocalBackend(job, placement, configs)


async def _keep_flushing(recorder: Recorder) -> None:
    while True:
        await asyncio.sleep(1)
        with contextlib.suppress(OSError):  # the run loop's next flush reports it
            recorder.flush_if_due()
