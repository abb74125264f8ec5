"""Lists what programs can rely on: names, parameters, flags, keys and columns.

It uses only the public API and the command's parser, so it can describe any version. At a
release, record that version with `python -m tests.end_to_end.public_surface > FILE`.
"""

import csv
import inspect
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

import typer

import hopwave
from hopwave.cli import build_app

STORED = Path(__file__).parents[1] / "stored"
PACKAGES = ("hopwave", "coordinator", "topologies", "node", "transport")
EVERY_RESULT = "keys of every result"
LEGEND = """\
# The public surface of hopwave {}, as public_surface.py lists it. Never remove a line.
# In a signature, `name=` is optional, and `/` and `*` mean what they do in Python.
# `a.b` is the key b of the mapping under a, or of the mappings listed there.
"""


def survey(folder):
    """By section, either a set of entries or a list of objects whose members are the entries."""
    runs = {run.parent.name: run.parent for run in sorted(STORED.glob("format-1/*/run.json"))}
    exported = {name: getattr(hopwave, name) for name in hopwave.__all__}
    classes = {name: value for name, value in exported.items() if inspect.isclass(value)}
    return {
        "hopwave": {name + signature(value) for name, value in exported.items()},
        **{name: [value] for name, value in classes.items()},
        "values of State": {f"{state.name} = {state.value}" for state in hopwave.State},
        "bases of the exceptions": {
            f"{name} is a {base.__name__}"
            for name, value in classes.items()
            for base in value.__mro__[1:]
            if issubclass(base, Exception) and base.__module__ == "builtins"
        },
        # Instances replace their classes, since they have more attributes.
        "EmulationError": [hopwave.EmulationError("it broke")],
        **_scenarios(runs, folder),
        **_node_configs(runs),
        **_results(runs, folder),
        **_run_folders(runs),
        **_sweep(runs, folder),
        **dict(_commands("hopwave", typer.main.get_command(build_app()))),
    }


def entries(subject, also=()):
    """A section's entries. Names in `also` are tried too, as `dir` misses computed attributes."""
    if isinstance(subject, set):
        return subject
    return set.intersection(*(set(_members(one, also)) for one in subject))


def signature(value):
    """Such as `(a, b=, *, c=)`; empty for what is not called."""
    if not callable(value) or value in (hopwave.State, hopwave.Turn):  # Python makes theirs
        return ""
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # a class with a built-in's constructor
        return ""
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in parameters
    ]
    text = str(inspect.Signature(bare)).replace("Ellipsis", "")
    return text + " async" * inspect.iscoroutinefunction(value)


def _members(subject, also):
    kind = subject if inspect.isclass(subject) else type(subject)
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    declared = {name for base in ours for name in inspect.get_annotations(base)}
    defined = {name for base in ours for name in vars(base)}
    for name in {*declared, *defined, *getattr(subject, "__dict__", ()), *also}:
        if name.startswith(("_", "model_")):  # the latter are pydantic's
            continue
        if hasattr(subject, name):
            yield name + signature(getattr(subject, name))
        elif subject is kind and name in declared:
            yield name


def _keys(value, prefix=""):
    if isinstance(value, list | tuple):
        return {key for item in value for key in _keys(item, prefix)}
    if not isinstance(value, Mapping):
        return set()
    inner = (key for name, item in value.items() for key in _keys(item, f"{prefix}{name}."))
    return {*(f"{prefix}{name}" for name in value), *inner}


def _columns(path):
    return set(next(csv.reader(path.read_text().splitlines())))


def _scenarios(runs, folder):
    (folder / "sites.csv").write_text("id,x,y\na,0,0\nb,40,0\nc,80,10\n")
    full = hopwave.load(STORED / "format-1-sweep" / "harbour.yaml")
    scenarios = [full, *(hopwave.load(run / "scenario.json") for run in runs.values())]
    return {
        "Scenario": scenarios,
        "Scenario.radio": [full.radio],
        "Scenario.nodes": full.nodes,
        "Scenario.gains": full.gains,
        "Scenario.flows": full.flows,
        "Scenario.protocol": [scenario.protocol for scenario in scenarios],
        "Scenario.events": full.events,
        "Scenario.events.set_rate": [e.set_rate for e in full.events if e.set_rate],
        "Scenario.events.move_node": [e.move_node for e in full.events if e.move_node],
        "Imported": [hopwave.import_network(folder / "sites.csv")],
    }


def _node_configs(runs):
    configs = []

    class Spy(hopwave.Protocol):
        def step(self, turn):
            configs.append(self.config)

    for run in runs.values():
        hopwave.run(run / "scenario.json", protocol=Spy, mode="virtual", rounds=1)
    return {
        "NodeConfig": configs,
        "keys of NodeConfig.options": set.intersection(*(set(c.options) for c in configs)),
        "keys of NodeConfig.settings": set.intersection(*(set(c.settings) for c in configs)),
    }


def _results(runs, folder):
    results, sections = [], {}
    for name, run in runs.items():
        scenario = run / "scenario.json"
        results.append(hopwave.run(scenario, mode="virtual", out=folder / name))
        sections[f"keys of run's result in {name}"] = _keys(results[-1].to_dict())
        sections[f"keys of solve's result in {name}"] = _keys(hopwave.solve(scenario).to_dict())
    return {
        "Result": results,
        "keys of Result.history": set(results[0].history),
        "columns of history.csv": _columns(results[0].folder / "history.csv"),
        "keys of run.json": set(hopwave.open_run(results[0].folder).manifest),
        EVERY_RESULT: set.intersection(*sections.values()),
        **sections,
    }


def _run_folders(runs):
    run = hopwave.open_run(runs["gradient"])
    logged = list(hopwave.read_log(run, hopwave.Selection(radio=True, last_round=5)))
    nodes = [hopwave.explain_node(folder, "b") for folder in runs.values()]
    delivered = hopwave.deliver(runs["rpcd"], b"payload")
    return {
        "open_run()": [run],
        "keys of open_run().history": set(run.history),
        "open_run().snapshots": [run.snapshots],
        "open_run().snapshots[round]": [run.snapshots[20]],
        "read_log()": logged,
        "deliver()": [delivered],
        "keys of deliver().to_dict()": _keys(delivered.to_dict()),
        "keys of explain_link()": _keys([hopwave.explain_link(r, "a", "b") for r in runs.values()]),
        "keys of explain_node()": _keys([{**node, "report": None} for node in nodes]),
    }


def _sweep(runs, folder):
    plan = {"scenarios": [str(runs["mud"] / "scenario.json")], "vary": {"rounds": [50]}}
    rows = hopwave.sweep(plan, folder / "sweep", jobs=1)
    page = (folder / "sweep" / "report.html").read_text()
    tables = re.findall(
        r"<h3>([\w ]+)</h3>(?:(?!<h3>).)*?<thead>(.*?)</thead>", page[page.rindex("<body") :], re.S
    )
    return {
        **{
            f"columns of a sweep's report: {title}": set(re.findall(r">([^<]+)</th>", head))
            for title, head in tables
        },
        "keys of sweep()": _keys(rows),
        "columns of results.csv": _columns(folder / "sweep" / "results.csv"),
    }


def _commands(name, command):
    """Each command's flags, and as a signature its arguments and the flags that it requires."""
    arguments, required, flags = [], [], set()
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            arguments.append(parameter.name + "=" * (not parameter.required))
            if parameter.nargs == -1:
                flags.add(f"argument {len(arguments)} repeats")
            continue
        required += parameter.opts[:1] * parameter.required
        for flag in (*parameter.opts, *parameter.secondary_opts):
            flags.add(flag if parameter.is_flag else flag + " VALUE" * parameter.nargs)
            if parameter.multiple:
                flags.add(f"{flag} repeats")
    words = [*arguments, "/"] * bool(arguments) + ["*", *required] * bool(required)
    yield f"command: {name}", {f"usage({', '.join([*words, '**flags'])})", *flags}
    for word, subcommand in sorted(getattr(command, "commands", {}).items()):
        yield from _commands(f"{name} {word}", subcommand)


if __name__ == "__main__":
    print(LEGEND.format(hopwave.__version__), end="")
    with tempfile.TemporaryDirectory() as scratch:
        sections = survey(Path(scratch))
        for section, subject in sections.items():
            listed_above = sections[EVERY_RESULT] if "result in" in section else set()
            if found := entries(subject) - listed_above:
                print(f"\n[{section}]", *sorted(found), sep="\n")
