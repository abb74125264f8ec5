"""One run, from a scenario to its folder and result."""

import contextlib
import difflib
import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

from threadpoolctl import threadpool_limits

from coordinator.emulation import check_resources, emulate
from coordinator.errors import EmulationError
from coordinator.job import Job, Rendezvous, Snapshot, Watcher
from coordinator.recording.folder import RUN_FORMAT, RunFolder, write_atomically
from coordinator.recording.recorder import logged_nodes
from coordinator.settings import RunSettings
from hopwave.comparing import compare
from hopwave.curves import Curve, CurvePoint
from hopwave.evaluation import Evaluator
from hopwave.figures import what_ran
from hopwave.planning.plan import add_plan
from hopwave.plugins.finding import Plugin, built_in_problem, code_of
from hopwave.plugins.judging import OwnProblem, ProblemCrash
from hopwave.plugins.options import with_stated_counts
from hopwave.problems.registry import problem_named
from hopwave.records.snapshots import Snapshots
from hopwave.result import Result
from hopwave.tracking import Tracker
from hopwave.version import __version__
from node.registry import built_in_reference, load_protocol
from topologies.errors import InputError
from topologies.model.scenario import Scenario
from topologies.model.timeline import Timeline


class PreparedRun:
    """Checks everything when it is made, so that bad input leaves nothing behind."""

    def __init__(
        self,
        scenario: Scenario,
        settings: RunSettings,
        plugin: Plugin | None = None,
        rendezvous: Rendezvous | None = None,
        own: OwnProblem | None = None,
    ) -> None:
        scenario, options = scenario.seeded(settings.seed), scenario.protocol
        if plugin is None:
            reference = built_in_reference(options.name, options.chosen_method)
            self.protocol = load_protocol(reference)
            self._evaluator = Evaluator(
                options.name,
                problem_named(options.name),
                is_plugin=False,
                method=options.chosen_method,
                own=own,
            )
        else:
            scenario = with_stated_counts(plugin.protocol, scenario)
            self.protocol, reference = plugin.protocol, _reference(plugin, settings)
            name = built_in_problem(plugin.protocol)
            problem = problem_named(name) if name else None
            self._evaluator = Evaluator(plugin.protocol.__name__, problem, is_plugin=True, own=own)
        self._code = code_of(plugin.protocol) if plugin else None
        self._timeline = Timeline(scenario, round_ms=settings.round_ms)
        self._network = self._timeline.final()
        self.job = Job(
            scenario,
            reference,
            settings,
            version=__version__,
            accept=self._evaluator.accepts,
            rendezvous=rendezvous,
        )
        self._check_events()
        self._check_logged_nodes()
        self.obstacle: str | None = None  # a proof, needing no run, that nothing can work
        if problem := self._evaluator.built_in:
            start = self._timeline.at(-1)
            for network in (start, self._network) if scenario.events else (start,):
                problem.check(network, running=plugin is None)  # a built-in's limits are its own
            self.job.constants = problem.constants(start)
            self.job.constants |= problem.clock_constants(start, settings.hop_rounds)
            if self._network.ids and not scenario.scene.keeps_changing:
                self.obstacle = problem.obstacle(self._network)
            if self.obstacle and own:
                self.obstacle = f"as {problem.name} poses it, {self.obstacle}"

    @property
    def what_runs(self) -> str:
        """The protocol and its method, or the user's class."""
        judge = self._evaluator
        problem = judge.problem.name if judge.problem else None
        return what_ran(judge.protocol_name, judge.method, problem, own=judge.is_plugin)

    def create_folder(self, path: Path | None) -> RunFolder:
        """Claim the run folder, under `runs/` if there is no path, and describe the run in it."""
        check_resources(self.job)
        folder = self.job.folder = RunFolder.create(path, self.job.scenario.name)
        manifest = {
            "format": RUN_FORMAT,
            "version": __version__,
            "seed": self.job.settings.seed,
            "settings": asdict(self.job.settings),
            "protocol": self._evaluator.protocol_name,
            "method": self._evaluator.method,
            "own_protocol": self._evaluator.is_plugin,
            "code": self._code,
            "bands": self._network.bands,
            "problem": self.job.scenario.protocol.name if self._evaluator.built_in else None,
            "own_problem": self._describe(own) if (own := self._evaluator.own) else None,
            "constants": dict(self.job.constants),
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "logs": {} if self.obstacle else logged_nodes(self.job),
        }
        write_atomically(folder.scenario, json.dumps(self.job.scenario.to_dict()) + "\n")
        folder.write_json(folder.manifest, manifest)
        return folder

    def _describe(self, own: OwnProblem) -> dict[str, object]:
        return {
            "name": own.name,
            "objective_name": own.objective_name(self._network),
            "maximise": own.maximise,
            "code": code_of(own.kind),
        }

    def execute(self, *, optimum: bool = True, watcher: Watcher | None = None) -> Result:
        self.job.watcher = watcher or self.job.watcher
        with self.job.folder.showing_life() if self.job.folder else contextlib.nullcontext():
            return self._execute(optimum)

    def execute_with_curve(self, *, optimum: bool) -> tuple[Result, list[CurvePoint]]:
        """Also audit some rounds on the way. A run that names no problem has no points."""
        if (problem := self._evaluator.problem) is None:
            return self.execute(optimum=optimum), []
        curve = Curve(problem, self._evaluator.objective)
        self.job.samplers.append(curve)
        result = self.execute(optimum=optimum)
        changes = [self._timeline.last_round, *(failure["round"] for failure in result.failures)]
        return result, curve.points(result, self._network, max(changes))

    def _execute(self, optimum: bool) -> Result:
        if self.obstacle:
            if self.job.rendezvous is not None:  # its processes are waiting, and must be stopped
                settings = replace(self.job.settings, rounds=1)
                emulate(replace(self.job, settings=settings, folder=None), self.protocol)
            result = self._evaluator.obstructed(self._network, self.obstacle)
            add_plan(self._evaluator.problem, result, self._network)
            return self._save(result)
        rounds = self.job.most_rounds(self.protocol, self._timeline.last_round)
        tracker = Tracker(self._evaluator, rounds, self.job.settings.samples)
        if self.job.is_endless(self.protocol):
            self.job.samplers.append(tracker)
        # One BLAS thread, as in the workers: its sums can depend on the number of threads.
        with threadpool_limits(1):
            try:
                outcome = emulate(self.job, self.protocol)
                result, found = self._evaluator.result(outcome, self.job.settings.round_ms)
            except EmulationError as error:
                self._record_breakdown(error)
                raise
            self._keep_audits(self.job.timeline(outcome.failures))
            if is_tracked := result.status == "completed":
                tracker.audit()
        problem, central = self._evaluator.problem, None
        if problem and optimum and outcome.network.ids and not self.job.interrupt.is_set():
            self.job.watcher.solving()
            lacking = "the result has no optimum beside it"
            try:
                with self._keeping_the_answer(result):
                    central = compare(problem, result, outcome.network, found)
                lacking = "some sampled rounds have no optimum beside them"
                tracker.compare(problem, self.job.watcher.tracking)
            except KeyboardInterrupt:
                self.job.watcher.notice(f"interrupted, so {lacking}")
        if is_tracked:
            result.tracking = tracker.summary()
        try:
            add_plan(problem, result, outcome.network, central, of_run=True)
        except (Exception, KeyboardInterrupt) as error:  # its prices come from a solver too
            self.job.watcher.notice(f"the result has no plan: {str(error) or 'interrupted'}")
        return self._save(result)

    @contextlib.contextmanager
    def _keeping_the_answer(self, result: Result) -> Iterator[None]:
        """Whatever a solver does, the nodes' answer is kept."""
        no_gap = "no gap in the last round" if result.status == "completed" else "no gap"
        try:
            yield
        except ProblemCrash as crash:  # in the result, so that a sweep shows it too
            result.assumptions.append(f"There is {no_gap}: {' '.join(str(crash).split())}")
            self.job.watcher.notice(f"there is {no_gap}, because {crash}")
        except Exception as error:
            self.job.watcher.notice(f"the central solver failed, so there is {no_gap}: {error}")

    def _keep_audits(self, timeline: Timeline) -> None:
        """A folder must open without the user's code, so each recorded round is audited now."""
        if not (folder := self.job.folder) or not self._evaluator.own:
            return
        snapshots, audits = Snapshots(folder.snapshots), []
        for _, rounds in groupby(snapshots.rounds, timeline.stage):
            network = None
            for number, reports, air in map(snapshots.__getitem__, rounds):
                network = network or timeline.at(number)
                snapshot = Snapshot(number, dict(reports), dict(air), {}, {}, 0)
                audits.append([number, *self._evaluator.verdict(network, snapshot)])
        folder.write_json(folder.audits, {"rounds": audits})

    def _save(self, result: Result) -> Result:
        if folder := self.job.folder:
            write_atomically(folder.result, result.to_json())
            result.folder = folder.path
        return result

    def _record_breakdown(self, error: EmulationError) -> None:
        if folder := self.job.folder:
            with contextlib.suppress(OSError):  # the disk may be what broke
                write_atomically(folder.error, f"{error}\n\n{error.details}")

    def _check_events(self) -> None:
        for event in self._timeline.events:
            if event.kind not in self.protocol.events:
                honoured = ", ".join(sorted(self.protocol.events)) or "no events"
                raise InputError(
                    f"events: {self._evaluator.protocol_name} cannot honour the {event.kind} "
                    f"in round {event.round}; it takes {honoured}"
                )
        rounds, last = self.job.settings.rounds, self._timeline.last_round
        if rounds is not None and rounds < last:
            raise InputError(
                f"--rounds {rounds} would end the run before its event in round {last}"
            )

    def _check_logged_nodes(self) -> None:
        ids = [node.id for node in self.job.scenario.nodes]
        for node_id in self.job.settings.log or ():
            if node_id not in ids:
                nearest = difflib.get_close_matches(node_id, ids, 1)
                hint = f"did you mean {nearest[0]}?" if nearest else "give all, none or node ids"
                raise InputError(f"--log: there is no node {node_id}; {hint}")


def _reference(plugin: Plugin, settings: RunSettings) -> str:
    if plugin.reference is None and settings.mode != "virtual":
        raise InputError(
            f"{plugin.protocol.__name__} exists only in this process, so workers cannot load it; "
            'put it at the top level of a file, or use mode="virtual"'
        )
    return plugin.reference or plugin.protocol.__name__
