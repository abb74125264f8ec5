"""Scenarios, with the options and checks of the built-in problems.

`topologies` can read no scenario until it is handed the problems' descriptions, and importing this
module does that. So the rest of `hopwave` takes the scenario's class and loaders from here.
"""

from hopwave.problems.registry import descriptions
from topologies.io.loading import load_scenario, scenario_from_dict
from topologies.io.schema import json_schema
from topologies.model.scenario import Scenario, install_problems

__all__ = ["Options", "Scenario", "json_schema", "load_scenario", "scenario_from_dict"]

# The classes belong to this module, so a process that unpickles either imports it first.
Options = install_problems(descriptions(), module=__name__)
Scenario.__module__ = __name__
