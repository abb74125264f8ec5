from typing import Annotated, Literal

import pytest
from pydantic import Field, create_model, model_validator

from tests.support.files import refusal
from topologies.io.coercion import build
from topologies.io.yaml_data import parse_yaml
from topologies.model.scenario import Gain, Node, Scenario
from topologies.model.section import Section

Speed = Annotated[float, Field(ge=0)]


class Waypoints(Section):
    model: Literal["random-waypoint"]
    speed_mps: Speed | list[Speed] = 1.0


class Trace(Section):
    trace: str


class Moving(Section):
    mobility: Waypoints | Trace | None = None
    label: str | float | None = None


def read(text, model=Moving):
    return build(model, parse_yaml(text, "a.yaml"))


@pytest.mark.parametrize(("text", "speed"), [("2", 2.0), ("[1, 2.5]", [1.0, 2.5])])
def test_a_field_may_be_a_number_or_a_list(text, speed):
    moving = read(f"mobility: {{model: random-waypoint, speed_mps: {text}}}")
    assert moving == Moving(mobility=Waypoints(model="random-waypoint", speed_mps=speed))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fast", ": must be a number or a list, not the text 'fast'"),
        ("'2'", ": must be a number or a list, not the text '2'; remove the quotes"),
        ("-1", ": must be at least 0 or a list, not -1"),
        ("[1, true]", "[1]: must be a number, not true"),
        ("[1, -2]", "[1]: must be at least 0, not -2"),
    ],
)
def test_a_wrong_number_or_list_gets_one_message(text, message):
    text = f"mobility: {{model: random-waypoint, speed_mps: {text}}}"
    assert refusal(read, text) == f"mobility.speed_mps{message}"


def test_a_union_of_sections_goes_by_the_keys():
    assert read("mobility: {trace: 007}").mobility == Trace(trace="007")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{trace: [a]}", ".trace: must be text, not a list"),
        ("{trase: a}", ".trase: unknown key; did you mean 'trace'?"),
        ("{speed_mps: 1}", ": model is missing"),
        ("{model: walk}", ".model: must be random-waypoint, not the text 'walk'"),
        (
            "5",
            ": must be a mapping with keys such as model or a mapping with keys such as trace, "
            "not 5",
        ),
    ],
)
def test_a_wrong_section_gets_the_faults_of_the_nearest_member(text, message):
    assert refusal(read, f"mobility: {text}") == f"mobility{message}"


def test_a_union_with_text_keeps_a_number_a_number():
    assert [read(f"label: {text}").label for text in ("5", "'5'")] == [5.0, "5"]


def test_wrong_keys_and_types_come_first_and_in_the_order_of_the_file():
    assert refusal(read, "{radios: 0, y: a, id: [], lable: b}", Node).splitlines() == [
        "lable: unknown key; did you mean 'label'?",
        "y: must be a number, not the text 'a'",
        "id: must be text, not a list",
    ]


def test_validation_stops_at_the_faults_that_are_shown():
    class Unread(dict):
        def items(self):
            raise AssertionError("read past the eighth fault")

    nodes = [{"id": ""}] * 8 + [Unread()]
    assert len(refusal(build, Scenario, {"nodes": nodes}).splitlines()) == 8


def test_a_model_made_at_run_time_keeps_its_own_checks():
    class Checked(Section):
        slots: int = Field(1, ge=1)

        @model_validator(mode="after")
        def divides_the_frame(self):
            if 12 % self.slots:
                raise ValueError("slots must divide 12")
            return self

    model = create_model("Composed", __base__=Checked, limit_w=(float, 2.0))
    assert read("{slots: 4, limit_dbm: 30}", model) == model(slots=4, limit_w=1.0)
    assert refusal(read, "slots: 5", model) == "slots must divide 12"
    assert refusal(read, "slots: 0", model) == "slots: must be at least 1, not 0"


def test_the_rules_for_files_do_not_bind_the_model_itself():
    data = {"sender": "", "receiver": "b", "gain": "0.5"}
    assert "sender: unknown key" in refusal(build, Gain, data)
    assert Gain.model_validate(data).gain == 0.5


def test_a_union_may_have_a_discriminator():
    still = create_model("Still", __base__=Section, model=(Literal["still"], ...))
    either = Annotated[Waypoints | still, Field(discriminator="model")]
    model = create_model("Tagged", __base__=Section, mobility=(either, ...))
    assert read("mobility: {model: still}", model).mobility == still(model="still")
