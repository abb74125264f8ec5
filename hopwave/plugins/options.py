"""Makes a scenario's `protocol` section mean for a user's protocol what it says, or refuses it."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from hopwave.auditing import link_model_of
from hopwave.plugins.finding import built_in_problem
from hopwave.problems.registry import PACKAGES
from hopwave.scenarios import scenario_from_dict
from node.protocol import Protocol
from topologies.errors import InputError
from topologies.io.overrides import Implied
from topologies.model.description import stated_band_counts
from topologies.model.scenario import Scenario
from topologies.model.timeline import Timeline


def scenario_for(
    protocol: type[Protocol],
    load: Callable[[dict[str, Any]], Scenario],
    overrides: Mapping[str, Any],
) -> Scenario:
    """The scenario under the rules of the class's problem, and not of the protocol it names."""
    if built_in_problem(protocol):
        section = overrides.get("protocol")
        named = overrides.get("protocol.name", isinstance(section, Mapping) and section.get("name"))
        if isinstance(named, str) and named in PACKAGES and named != protocol.problem:
            raise InputError(
                f"protocol.name is set to {named}, but {protocol.__name__}.problem is "
                f"{protocol.problem}; leave out the setting, or --protocol to run the built-in"
            )
        label = f"{protocol.__name__}.problem chose {protocol.problem}"
        return load({**overrides, "protocol.name": Implied(protocol.problem, label)})
    try:
        return load(dict(overrides))
    except InputError:
        with contextlib.suppress(InputError):  # the rule may be that of a built-in that won't run
            return load({**overrides, "protocol.name": own_name(protocol.__name__)})
        raise


def with_stated_counts(protocol: type[Protocol], scenario: Scenario) -> Scenario:
    """The scenario, such that the run has the bands and slots that it states."""
    name, stated = protocol.__name__, stated_band_counts(scenario.protocol)
    timeline = Timeline(scenario)
    if built_in_problem(protocol):  # the problem fixes the count, and other keys are not its own
        if stated.get("bands", timeline.bands) != timeline.bands:
            raise InputError(
                f"protocol.bands is {stated['bands']}, but {name}.problem is {protocol.problem}, "
                f"which has {timeline.bands} here; add --set protocol.bands=null, or change the "
                "problem"
            )
        return scenario
    return with_own_counts(name, scenario)


def with_own_counts(name: str, scenario: Scenario) -> Scenario:
    """The same, for the class of this name if no built-in problem fixes them."""
    stated, timeline = stated_band_counts(scenario.protocol), Timeline(scenario)
    if len(set(stated.values())) > 1:
        counts = " and ".join(f"protocol.{key} is {count}" for key, count in stated.items())
        raise InputError(
            f"{counts}, and each counts the bands of {name}; "
            f"remove one, as with --set protocol.{list(stated)[-1]}=null"
        )
    slots = link_model_of(scenario.protocol.name)(timeline.final()).slot_count
    if set(stated.values()) <= {timeline.bands} and scenario.protocol.slots in (None, slots):
        return scenario
    if scenario.protocol.name not in PACKAGES:
        return scenario
    # The built-in that the scenario names does not run, so its rule for the count must not hold.
    data = scenario.to_dict()
    data["protocol"]["name"] = own_name(name)
    return scenario_from_dict(data, own_protocol=True)


def unchecked_settings(scenario: Scenario) -> Iterator[str]:
    """For a protocol that names no problem: sentences on what only it knows whether it used."""
    options, gain = scenario.protocol, scenario.radio.processing_gain
    honoured = {"name", "params", "slots", *stated_band_counts(options)}
    keys = [key for key in options.model_dump(exclude_defaults=True) if key not in honoured]
    if keys:
        yield (
            f"The class is told {', '.join(f'protocol.{key}' for key in keys)} in config.options; "
            "with no problem named, nothing checks that it complies."
        )
    if gain > 1 and gain == scenario.radio.assumed_processing_gain:
        yield (
            f"The class is told a processing gain of {gain:,.12g}, which the import invented; "
            "any rate that it computes from that rests on it."
        )


def own_name(name: str) -> str:
    """A user's class's name, such that it is no built-in's."""
    return f"{name} (own)" if name in PACKAGES else name
