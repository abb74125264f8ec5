"""Rules on the source that import-linter cannot hold."""

import ast
import re
from collections import defaultdict

from node.registry import BUILT_IN
from tests.support import ROOT

PACKAGES = ("hopwave", "coordinator", "topologies", "node", "transport")
REGISTRIES = {"hopwave/problems/registry.py", "node/registry.py", "hopwave/__init__.py"}
OWN_PACKAGE = re.compile(r"(hopwave/problems/(?!scheduling/)|node/protocols/)\w+/")


def sources(*endings):
    for package in PACKAGES:
        for path in sorted((ROOT / package).rglob("*")):
            if path.suffix in endings:
                yield path.relative_to(ROOT).as_posix(), path.read_text(encoding="utf-8")


def built_ins_named(text):
    """In code, text or comments. A bundled scenario, such as gradient-10, is not a protocol."""
    bundled = [path.stem for path in (ROOT / "topologies" / "bundled").glob("*.json")]
    text = re.sub("|".join(sorted(bundled, key=len, reverse=True)), "", text)
    names = {key.partition("/")[0].replace("-", "[-_]?") for key in BUILT_IN}
    return sorted({*re.findall(rf"(?<![a-z])(?:{'|'.join(names)})(?![a-z])", text, re.I)})


def test_no_class_name_is_defined_more_than_twice():
    homes = defaultdict(list)
    for path, text in sources(".py"):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(path)
    assert "Scenario" in homes
    faults = [f"{name}: {paths}" for name, paths in homes.items() if len(paths) > 2]
    assert not faults, "\n".join(faults)


def test_only_the_registries_and_its_own_package_name_a_built_in():
    """hopwave/problems/scheduling serves several problems, so it is no problem's own."""
    named = {
        path: built_ins_named(text)
        for path, text in sources(".py", ".html", ".j2", ".js")
        if path not in REGISTRIES and not OWN_PACKAGE.match(path)
    }
    faults = [f"{path}: {names}" for path, names in named.items() if names]
    assert not faults, "\n".join(faults)


def test_a_built_in_is_recognised_however_it_is_spelled():
    text = "rpcd_mesh(FlowControl)  # STDMA's subbands, as in gradient-10"
    assert built_ins_named(text) == ["FlowControl", "STDMA", "rpcd"]
