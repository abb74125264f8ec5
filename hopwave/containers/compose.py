"""Writes a Compose project for a scenario."""

import inspect
import secrets
import shutil
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from coordinator.backends.compose import PROTOCOL_FILE, compose_file
from coordinator.configuration import needs_channel
from coordinator.placement import contact_graph, place, worker_count
from coordinator.recording.folder import slug
from coordinator.settings import RunSettings
from hopwave.api import prepare
from hopwave.containers.source import copy_source, project_file
from hopwave.plugins.finding import find_problem
from topologies.errors import InputError
from topologies.io.loading import bundled_names, save_scenario
from topologies.model.timeline import Timeline

_SCENARIO_FILE = "scenario.json"
_PROBLEM_FILE = "own_problem.py"
_SOURCE_FOLDER = "source"


def write_project(
    source: str, options: Mapping[str, Any], out: Path, *, image: str, as_json: bool = False
) -> int:
    """Write the project into a new or empty folder, and return its number of workers."""
    run = prepare(source, options)
    scenario, nodes = run.job.scenario, len(run.job.scenario.nodes)
    workers = worker_count(nodes, run.job.settings.workers or nodes)
    own_file, own_class = None, None
    if options.get("protocol"):
        own_file, _, own_class = run.job.protocol.rpartition(":")
        if not own_file.endswith(".py"):
            raise InputError("the image holds no installed protocols; give --protocol as FILE.py")
        problem = run.protocol.problem
        if isinstance(problem, type) and not Path(own_file).samefile(inspect.getfile(problem)):
            raise InputError(
                f"the containers get only {own_file}; move {problem.__name__} into that file"
            )
    problem_file, problem_class = "", ""
    if options.get("problem"):
        reference = find_problem(options["problem"]).reference or ""
        problem_file, _, problem_class = reference.rpartition(":")
        if not problem_file.endswith(".py"):
            raise InputError("the image holds no installed problems; give --problem as FILE.py")
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} already exists and is not an empty folder; choose another --out")

    bundled = source in bundled_names() and not Path(source).is_file() and not options.get("set")
    arguments = [source if bundled else _SCENARIO_FILE]
    arguments += _flags(replace(run.job.settings, workers=workers))
    arguments += ["--no-optimum"] * bool(options.get("no_optimum")) + ["--json"] * as_json
    arguments += [f"--problem=/project/{_PROBLEM_FILE}:{problem_class}"] * bool(problem_file)
    placement = place(contact_graph(Timeline(scenario).layouts()), workers)
    text = compose_file(
        placement,
        arguments,
        image=image,
        uses_radio=needs_channel(run.job, run.protocol),
        own_class=own_class,
    )
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {out}: {error.strerror}") from None
    if not bundled:
        save_scenario(scenario, out / _SCENARIO_FILE)
    if own_file:
        shutil.copyfile(own_file, out / PROTOCOL_FILE)
        (out / PROTOCOL_FILE).chmod(0o644)  # the workers' user must read it
    if problem_file:
        shutil.copyfile(problem_file, out / _PROBLEM_FILE)
    _write_build_context(out)
    # Compose would name the project after its folder, and two folders can share a name.
    name = f"hopwave-{slug(scenario.name).lower().strip('-')}-{secrets.token_hex(3)}"
    (out / ".env").write_text(f"COMPOSE_PROJECT_NAME={name}\n")
    (out / "docker-compose.yml").write_text(text)
    return workers


def _flags(settings: RunSettings) -> list[str]:
    """The settings that differ from the defaults, as the coordinator's flags."""
    defaults = asdict(RunSettings())
    flags = []
    for name, value in asdict(settings).items():
        if value == defaults[name]:
            continue
        if name == "log":
            flags += [f"--log={node_id}" for node_id in value or ["none"]]
        elif name == "stop_early":
            flags.append("--keep-going")
        else:
            flags.append(f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}"))
    return flags


def _write_build_context(out: Path) -> None:
    copy_source(out / _SOURCE_FOLDER)
    dockerfile = project_file("Dockerfile").read_text()
    (out / "Dockerfile").write_text(dockerfile.replace("SOURCE=.", f"SOURCE={_SOURCE_FOLDER}"))
    (out / ".dockerignore").write_text(f"*\n!{_SOURCE_FOLDER}\n")
