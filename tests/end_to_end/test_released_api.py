"""All that released_api.txt lists is still there, and takes the same calls. More may be added."""

import re
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import pytest

from tests.end_to_end.public_surface import entries, survey

RECORD = Path(__file__).with_name("released_api.txt").read_text()
RELEASED = {
    section: lines.splitlines()
    for section, lines in re.findall(r"^\[(.+)\]\n((?:.+\n)+)", RECORD, re.M)
}
CALL = re.compile(r"(?P<name>\w+)\((?P<parameters>.*)\)(?P<awaited> async)?")


class Parameters(NamedTuple):
    in_order: list[str]  # those that can be given by position
    keywords: set[str]  # and by name
    required: set[str]
    open_ended: set[str]  # "*" and "**", where any more are taken

    @classmethod
    def of(cls, text):
        found, positional = cls([], set(), set(), set()), True
        for word in filter(None, text.split(", ")):
            name = word.strip("*=")
            if word == "/":
                found.keywords.clear()
            elif word.startswith("*"):
                positional = False
                found.open_ended.update([word.removesuffix(name)] if name else [])
            else:
                found.in_order.extend([name] * positional)
                found.keywords.add(name)
                found.required.update([] if word.endswith("=") else [name])
        return found

    def take_every_call_of(self, old):
        if len(self.in_order) < len(old.in_order):
            return False
        renamed = dict(zip(old.in_order, self.in_order, strict=False))
        return (
            all(renamed[name] == name for name in old.keywords.intersection(old.in_order))
            and (old.keywords <= self.keywords or "**" in self.open_ended)
            and self.required <= {renamed.get(name, name) for name in old.required}
            and old.open_ended <= self.open_ended
        )


def name_of(entry):
    return call["name"] if (call := CALL.fullmatch(entry)) else entry


def broken(released, subject):
    """The released entries that the subject lacks, or has changed incompatibly."""
    today = {name_of(entry): entry for entry in entries(subject, also=[*map(name_of, released)])}

    def holds(entry):
        if name_of(entry) not in today:
            return False
        old, new = CALL.fullmatch(entry), CALL.fullmatch(today[name_of(entry)])
        if not old or not new:
            return not old
        before, after = Parameters.of(old["parameters"]), Parameters.of(new["parameters"])
        return old["awaited"] == new["awaited"] and after.take_every_call_of(before)

    return {entry: today.get(name_of(entry), "gone") for entry in released if not holds(entry)}


@pytest.fixture(scope="module")
def surface(tmp_path_factory):
    return survey(tmp_path_factory.mktemp("surface"))


def test_nothing_released_is_removed_or_changed(surface):
    assert sum(map(len, RELEASED.values())) == len(re.findall(r"^[^#\[\n]", RECORD, re.M))
    faults = [
        f"[{section}] {entry}: {today}"
        for section, released in RELEASED.items()
        for entry, today in broken(released, surface.get(section, set())).items()
    ]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("released", "today", "compatible"),
    [
        ("f(a, b=, *, c=)", "f(a, b=, d=, *, c=, e=)", True),
        ("f(a, *, c)", "f(a=, c=)", True),
        ("f(a, /)", "f(b, /)", True),
        ("usage(*, --out, **flags)", "usage(**flags)", True),
        ("f(a)", "g(a)", False),
        ("f(a)", "f", False),
        ("f(a)", "f(b)", False),
        ("f(a)", "f(a, /)", False),
        ("f(a)", "f(a, b)", False),
        ("f(a)", "f(a) async", False),
        ("f(a, b)", "f(b, a)", False),
        ("f(a, b=)", "f(a, b)", False),
        ("f(a, b=)", "f(a, *, b=)", False),
        ("f(a, *, c=)", "f(a)", False),
        ("f(a, **options)", "f(a)", False),
        ("usage(a, /, **flags)", "usage(a, /, *, --out, **flags)", False),
        ("--loss VALUE", "--loss", False),
    ],
)
def test_only_compatible_changes_pass(released, today, compatible):
    assert (not broken([released], {today, "an_addition"})) == compatible


def test_an_attribute_must_be_on_every_instance():
    instances = [SimpleNamespace(a=1, b=2), SimpleNamespace(a=1)]
    assert broken(["a", "b"], instances) == {"b": "gone"}
