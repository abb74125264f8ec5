"""One run's folder, opened for reading. Each file is read when it is first asked for."""

import difflib
import json
import time
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from coordinator.recording.folder import RUN_FORMAT, RunFolder
from hopwave.records.history import History, read_history
from hopwave.records.result_keys import wrong_inner_key, wrong_key
from hopwave.records.snapshots import Snapshots
from topologies.errors import InputError

if TYPE_CHECKING:
    from topologies.model.scenario import Scenario
    from topologies.model.timeline import Timeline

SILENCE_S = 8.0
"""A live coordinator touches history.csv every 2 s, so one silent for this long is dead."""

RunState = Literal["finished", "running", "broke", "killed"]

_RESULT_KEYS: dict[str, Any] = {
    "protocol": str,
    "status": str,
    "objective": (int, float, type(None)),
    "rounds": int,
    "messages": int,
    "nodes": list,
    "flows": list,
    "slots": list,
    "routes": list,
}
_NUMBERS = ("best_objective", "bound", "proven_gap", "optimum", "gap", "best_known")
_TEXTS = ("problem", "method", "reason", "optimum_of", "objective_name", "gap_of")
_OPTIONAL_RESULT_KEYS: dict[str, Any] = {
    **dict.fromkeys((*_NUMBERS, "gap_to_best_known"), (int, float, type(None))),
    **dict.fromkeys(_TEXTS, (str, type(None))),
    **dict.fromkeys(("assumptions", "left_out_flows"), list),
}


class Run:
    """A run folder. Use `open_run`."""

    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        self.path = path
        self.manifest = manifest
        self._files = RunFolder(path)
        self.own_protocol = bool(manifest.get("own_protocol"))

    @property
    def state(self) -> RunState:
        """Whether the run goes on, or how it ended. It is looked up anew each time."""
        if self._files.result.exists():
            return "finished"
        if self._files.error.exists():
            return "broke"
        pulse = self._files.history if self._files.history.exists() else self._files.manifest
        return "running" if abs(time.time() - pulse.stat().st_mtime) < SILENCE_S else "killed"

    def why_no_result(self) -> str | None:
        """A sentence on a run that has no result; None for one that has."""
        state = self.state
        if state == "running":
            return f"{self.path} is still running; watch it with: hopwave logs {self.path} --follow"
        if state == "broke":
            cause = self._files.error.read_text(errors="replace").strip().partition("\n")[0]
            return f"{self.path} has no result, because the emulation broke: {cause}"
        return f"{self.path} has no result: the run was killed" if state == "killed" else None

    @cached_property
    def result(self) -> dict[str, Any]:
        """result.json; InputError if the run has none."""
        if reason := self.why_no_result():
            raise InputError(reason)
        result = _read_json(self._files.result)
        check_format(self._files.result, result.get("format"), RUN_FORMAT)
        stated = {key: kinds for key, kinds in _OPTIONAL_RESULT_KEYS.items() if key in result}
        if key := wrong_key(result, _RESULT_KEYS | stated) or wrong_inner_key(result):
            raise InputError(f"{self._files.result} is damaged: `{key}` is missing or wrong")
        return result

    @cached_property
    def scenario(self) -> "Scenario":
        # Imported here, as in `timeline`, so that `hopwave logs` starts without them.
        from hopwave.scenarios import scenario_from_dict
        from topologies.model.description import DESCRIPTIONS, stated_band_counts

        data = _read_json(self._files.scenario)
        try:
            scenario = scenario_from_dict(data, own_protocol=True)
        except InputError as error:
            raise InputError(f"{self._files.scenario} is damaged: {error}") from None
        options = scenario.protocol
        if "bands" not in self.manifest and options.name not in DESCRIPTIONS:
            # The release that recorded no count ran such a scenario on one band, whatever it said.
            unused = dict.fromkeys(stated_band_counts(options))
            return scenario.model_copy(update={"protocol": options.model_copy(update=unused)})
        return scenario

    @cached_property
    def timeline(self) -> "Timeline":
        """The scenario's events, and the deaths of node processes."""
        from topologies.model.scenario import Event
        from topologies.model.timeline import Timeline

        stated = self.result.get("failures") if self.state == "finished" else None
        try:
            failures = [Event.model_validate(failure) for failure in stated or ()]
        except (TypeError, ValueError):
            raise InputError(f"{self._files.result} is damaged: `failures` is wrong") from None
        settings = self.manifest.get("settings")
        round_ms = settings.get("round_ms") if isinstance(settings, dict) else None
        if round_ms is None or not self.scenario.scene.keeps_changing:
            return Timeline(self.scenario, failures)
        if not (isinstance(round_ms, int | float) and 0 < round_ms <= 1e9):
            raise InputError(f"{self._files.manifest} is damaged: `round_ms` is wrong")
        return Timeline(self.scenario, failures, round_ms)

    @cached_property
    def history(self) -> History:
        return read_history(self._files.history)

    @cached_property
    def snapshots(self) -> Snapshots:
        return Snapshots(self._files.snapshots)

    @cached_property
    def own_problem(self) -> dict[str, Any] | None:
        """The `name`, `objective_name`, `maximise` and `code` of a user's problem."""
        stated = self.manifest.get("own_problem")
        kinds = {"name": str, "objective_name": str, "maximise": bool}
        if stated is None or (
            isinstance(stated, dict) and all(isinstance(stated.get(k), t) for k, t in kinds.items())
        ):
            return stated
        raise InputError(f"{self._files.manifest} is damaged: `own_problem` is wrong")

    @cached_property
    def audits(self) -> dict[int, tuple[float | None, str | None]]:
        """By recorded round, a user's problem's objective or why there is none; at a run's end."""
        if not self._files.audits.exists():
            return {}
        try:
            return {
                int(number): (None, str(why)) if value is None else (float(value), None)
                for number, value, why in _read_json(self._files.audits)["rounds"]
            }
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{self._files.audits} is damaged") from None

    @cached_property
    def logs(self) -> dict[str, Path]:
        """Each logged node's file, in the scenario's order."""
        paths = {}
        for node_id, name in self.manifest["logs"].items():
            if not isinstance(name, str) or Path(name).is_absolute() or ".." in Path(name).parts:
                raise InputError(
                    f"{self._files.manifest} is damaged: the log of {node_id} is not in the folder"
                )
            paths[node_id] = self.path / name
        return paths

    def require_node(self, node_id: str) -> None:
        """InputError unless the scenario has this node."""
        if node_id not in self.logs:
            known = [node.id for node in self.scenario.nodes]
            if node_id not in known:
                raise InputError(unknown(f"{self.path} has no node", node_id, known))


def open_run(path: str | Path) -> Run:
    """The run in this folder, finished or not; InputError if there is none."""
    folder = Path(path)
    manifest_path = RunFolder(folder).manifest
    if not folder.exists():
        raise InputError(f"{folder}: no such folder")
    if not folder.is_dir():
        raise InputError(f"{folder} is a file; give the folder that `hopwave run` wrote")
    if not manifest_path.is_file():
        inside = sorted(folder.glob("*/run.json"), key=lambda found: found.stat().st_mtime)
        hint = f"; the newest run inside it is {inside[-1].parent}" if inside else ""
        raise InputError(f"{folder} is not a run folder: it has no run.json{hint}")
    # A run claims its folder with an empty manifest, and fills it once it has checked its input.
    while (status := manifest_path.stat()).st_size == 0:
        if abs(time.time() - status.st_mtime) >= SILENCE_S:
            break
        time.sleep(0.05)
    manifest = _read_json(manifest_path)
    check_format(manifest_path, manifest.get("format"), RUN_FORMAT)
    if not isinstance(manifest.get("logs"), dict):
        raise InputError(f"{manifest_path} is damaged: `logs` is missing or wrong")
    return Run(folder, manifest)


def check_format(path: Path, found: object, readable: int) -> None:
    if not isinstance(found, int):
        raise InputError(f"{path} is damaged, or not hopwave's: it states no format")
    if found != readable:
        raise InputError(
            f"{path} has format {found}, and this hopwave reads format {readable}; "
            "use the version that wrote it"
        )


def unknown(start: str, wanted: str, known: Iterable[str]) -> str:
    """A complaint about a name, with the nearest that exists or else the first few."""
    names = list(known)
    if nearest := difflib.get_close_matches(wanted, names, n=1):
        return f"{start} {wanted!r}; did you mean {nearest[0]!r}?"
    listed = ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
    return f"{start} {wanted!r}; it has {listed or 'none'}"


def _read_json(path: Path) -> dict[str, Any]:
    try:
        value = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if not isinstance(value, dict):
        raise InputError(f"{path} is damaged: it holds no JSON object")
    return value
