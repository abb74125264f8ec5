"""A problem is one package and one registry entry, and its description is quick to import."""

import json
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hopwave
from hopwave.problems.registry import PACKAGES, problem_named
from topologies.model.description import DESCRIPTIONS, OptionGroup, ProblemDescription
from topologies.model.options import options_model

ROOT = Path(hopwave.__file__).parents[1]

TOY = """
from pydantic import Field

from topologies.model.description import OptionGroup, ProblemDescription
from topologies.model.diagnostics import Fault


class ToyOptions(OptionGroup):
    most_neighbours: int = Field(9, ge=1, description="The largest degree allowed.")


class ToyDescription(ProblemDescription):
    name = "toy"
    summary = "a toy"
    options = (ToyOptions,)
    required_flow_keys = ("size_mbit",)

    def faults(self, network):
        if network.largest_degree > ToyOptions.of(network).most_neighbours:
            yield Fault(("protocol", "most_neighbours"), "a node has more")

    def complete_generated(self, draft, paths, random):
        for flow in draft["flows"]:
            flow["size_mbit"] = 3

    def size_imported_flows(self, draft, network):
        for flow in draft["flows"]:
            flow["size_mbit"] = 5
        return "parcel(s)"


DESCRIPTION = ToyDescription()
"""

USE_THE_TOY = """
import sys, pytest, hopwave

made = hopwave.generate("grid", 4, 2, protocol="toy")
assert [flow.size_mbit for flow in made.flows] == [3, 3]
assert hopwave.load(made).protocol.constants()["most_neighbours"] == 9
with pytest.raises(hopwave.InputError, match="protocol.most_neighbours: a node has more"):
    hopwave.load(made, set={"protocol.most_neighbours": 1})
with pytest.raises(hopwave.InputError, match="has no size_mbit; toy needs it"):
    hopwave.load("gradient-diamond", set={"protocol.name": "toy"})
with pytest.raises(hopwave.InputError, match="most_neighbours: must be at least 1"):
    hopwave.load("gradient-diamond", set={"protocol.most_neighbours": 0})

imported = hopwave.import_network(sys.argv[1], "toy", flows=2)
assert [flow.size_mbit for flow in imported.scenario.flows] == [5, 5]
assert any(line.startswith("2 parcels from") for line in imported.assumed)
"""


def python(*arguments, path=ROOT, given=None):
    """What a fresh interpreter prints."""
    done = subprocess.run(
        [sys.executable, "-P", *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": os.pathsep.join([str(path), str(ROOT)])},
        input=given,
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def modules_after(code):
    return set(python("-c", f"import sys\n{code}\nprint(*sys.modules)").split())


def test_a_package_and_a_registry_entry_add_a_problem(tmp_path):
    problems = shutil.copytree(ROOT / "hopwave", tmp_path / "hopwave") / "problems"
    (problems / "toy").mkdir()
    (problems / "toy" / "description.py").write_text(TOY)
    registry = problems / "registry.py"
    entry = '    "toy": "hopwave.problems.toy",\n'
    registry.write_text(registry.read_text().replace("\n}\n", f"\n{entry}}}\n", 1))

    python("-c", USE_THE_TOY, ROOT / "tests/samples/netjson.json", path=tmp_path)
    options = json.loads(python("-m", "hopwave", "schema", path=tmp_path))["$defs"]["Options"]
    assert options["properties"]["most_neighbours"]["default"] == 9
    assert "toy" in options["properties"]["name"]["examples"]


def test_descriptions_load_no_solver_audit_or_numerical_library():
    loaded = modules_after("import hopwave.scenarios")
    assert not loaded & {"cvxpy", "highspy", "networkx", "numpy", "scipy"}
    inside_packages = {m.split(".")[3] for m in loaded if re.match(r"hopwave\.problems\..+\.", m)}
    assert inside_packages == {"description"}


def test_help_loads_no_problem_and_no_scenario_model():
    loaded = modules_after("import hopwave.cli\nhopwave.cli.build_app()")
    assert not loaded & {"pydantic", "topologies.model"}
    assert not [module for module in loaded if module.endswith((".description", ".problem"))]


def test_a_fresh_process_reads_a_pickled_scenario():
    probe = """
import pickle, sys
scenario = pickle.load(sys.stdin.buffer)
from topologies.model.network import Network
again = type(scenario).model_validate(scenario.to_dict())
print(Network(scenario).bands, scenario.protocol.coding, again == scenario)
"""
    scenario = hopwave.load("ofdma-8")
    printed = python("-c", probe, given=pickle.dumps(scenario))
    assert printed.split() == [str(scenario.protocol.subcarriers), "True", "True"]


def test_hopwave_takes_its_loaders_from_the_module_that_hands_the_descriptions_down():
    direct = re.compile(r"topologies.io.loading import .*(load_scenario|scenario_from_dict)")
    files = (ROOT / "hopwave").rglob("*.py")
    assert [file.name for file in files if direct.search(file.read_text())] == ["scenarios.py"]


def test_the_scenario_class_is_whole_when_it_is_the_first_name_used():
    probe = """
import hopwave
radio = {"bandwidth_mhz": 1, "noise_w": 1, "max_power_w": 1}
stated = hopwave.Scenario.model_validate({"radio": radio, "nodes": [], "protocol": {"slots": 3}})
print(stated.protocol.slots, hopwave.Scenario(radio=radio, nodes=[]).protocol.chosen_method)
"""
    assert python("-c", probe).split() == ["3", "fast"]


def test_options_keep_their_order():
    keys = """name method cost capacity prices price_hops bands alpha step_length step_sequence
        power horizon negotiations do_ut_des entry knowledge sensing_range tick_rounds own_rules
        subcarriers radios routing metric slots slot_s interference coding coding_overhead
        max_link_power_w margin starts power_steps price_path price_scale params"""
    assert list(hopwave.load("mud-10").protocol.constants()) == keys.split()


def test_two_problems_cannot_give_one_key_two_meanings():
    class Clash(OptionGroup):
        slots: str = "many"

    class Rival(ProblemDescription):
        options = (Clash,)

    with pytest.raises(TypeError, match="slots"):
        options_model([*DESCRIPTIONS.values(), Rival()], __name__)


def test_descriptions_have_their_registry_names():
    assert list(DESCRIPTIONS) == list(PACKAGES)
    assert [problem_named(name).description for name in PACKAGES] == [*DESCRIPTIONS.values()]


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("generate", 'sent("line", 4)'),
        ("from_gain_matrix", "sent([[0, 1e-9, 0], [1e-9, 0, 1e-9], [0, 1e-9, 0]])"),
        ("Scenario", "sent.model_validate(data)"),
    ],
)
def test_a_public_callable_works_in_the_process_that_unpickles_it(name, call):
    probe = f"import pickle, sys; sent, data = pickle.load(sys.stdin.buffer); print({call})"
    given = pickle.dumps((getattr(hopwave, name), hopwave.load("gradient-10").to_dict()))
    assert "name='gradient'" in python("-c", probe, given=given)
