"""Graphviz's DOT language as nodes and edges with their attributes.

The parser is our own because pydot's time doubles with each level of nesting, so no limit holds.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

from topologies.errors import InputError
from topologies.model.diagnostics import error_at, quote
from topologies.model.limits import MAX_LINKS, MAX_NESTING, MAX_VALUES, too_many

_BLANK = r"(?:\s++|(?://|\#)[^\n]*+|/\*(?:[^*]++|\*(?!/))*+\*/)*+"
_STRING = r'"(?:[^"\\]++|\\.)*+"'
_TOKEN = re.compile(
    rf"{_BLANK}(?:(?P<quoted>{_STRING})|(?P<mark>--|->|[{{}}\[\]=;,:+<])"
    r"|(?P<word>-?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?(?![\w.])"
    r"|[\w\x80-\U0010ffff]++(?!\.))|(?P<end>\Z)|(?P<stray>\S{1,24}))",
    re.DOTALL,
)
_OPENING = re.compile(
    rf"{_BLANK}(?:strict\s++)?(?:di)?graph\b{_BLANK}(?:{_STRING}|[\w.-]++)?{_BLANK}\{{",
    re.IGNORECASE,
)
_ANGLE_BRACKET = re.compile("[<>]")
_KEYWORDS = frozenset({"strict", "graph", "digraph", "subgraph", "node", "edge"})


class Drawn(NamedTuple):
    """A node or an edge."""

    line: int
    attributes: dict[str, str]


@dataclass
class DotGraph:
    directed: bool
    name: str = ""
    attributes: dict[str, str] = field(default_factory=dict)
    nodes: dict[str, Drawn] = field(default_factory=dict)
    edges: list[tuple[str, str, Drawn]] = field(default_factory=list)
    subgraphs: dict[str, dict[str, None]] = field(default_factory=dict)  # the named ones' nodes


class _Token(NamedTuple):
    kind: str  # `id`, `end`, a keyword or a mark
    text: str
    line: int


def is_dot(text: str) -> bool:
    return _OPENING.match(text) is not None


def parse_dot(text: str, source: str) -> list[DotGraph]:
    """Every graph in the text."""
    return list(_Parser(text, source).graphs())


def _tokens(text: str, source: str) -> Iterator[_Token]:
    at, counted, line = 0, 0, 1
    while match := _TOKEN.match(text, at):
        kind = str(match.lastgroup)
        written, start, at = match[kind], match.start(kind), match.end()
        line, counted = line + text.count("\n", counted, start), start
        if kind == "stray":
            hint = (
                "is a quote or a comment left open?" if written[0] in '"/' else "put it in quotes"
            )
            raise error_at(source, line, f"this is not valid DOT: {quote(written)}; {hint}")
        if kind == "quoted":
            yield _Token("id", written[1:-1].replace("\\\n", "").replace('\\"', '"'), line)
        elif written == "<":
            at = _end_of_html(text, start)
            yield _Token("id", text[start + 1 : at - 1], line)
        elif kind == "word":
            yield _Token(written.lower() if written.lower() in _KEYWORDS else "id", written, line)
        else:
            yield _Token(written or "end", written, line)


def _end_of_html(text: str, start: int) -> int:
    depth = 0
    for bracket in _ANGLE_BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "<" else -1
        if not depth:
            return bracket.end()
    return len(text)


_Defaults = dict[str, dict[str, str]]  # for `graph`, `node` and `edge`


class _Parser:
    """Recursive descent, with a method for each rule of the grammar."""

    def __init__(self, text: str, source: str) -> None:
        self._source = source
        self._tokens = _tokens(text, source)
        self._next = next(self._tokens)
        self._graph = DotGraph(directed=False)
        self._values = 0

    def graphs(self) -> Iterator[DotGraph]:
        while self._next.kind != "end":
            self._accept("strict")
            directed = self._accept("digraph")
            if not directed:
                self._expect("graph")
            self._graph = DotGraph(directed, self._id() if self._next.kind == "id" else "")
            self._block({"graph": self._graph.attributes, "node": {}, "edge": {}}, depth=1)
            self._accept(";")
            yield self._graph

    def _block(self, defaults: _Defaults, depth: int) -> dict[str, None]:
        """The statements between braces, and the nodes that they name."""
        if depth > MAX_NESTING:
            raise self._error(too_many("levels of nesting", MAX_NESTING))
        members: dict[str, None] = {}
        self._expect("{")
        while not self._accept("}"):
            if self._next.kind in defaults:
                defaults[self._take().kind].update(self._attributes())
            elif not self._accept(";"):
                members |= self._statement(defaults, depth)
        return members

    def _statement(self, defaults: _Defaults, depth: int) -> dict[str, None]:
        line = self._next.line
        name = self._id() if self._next.kind == "id" else None
        if name is not None and self._accept("="):
            defaults["graph"][name] = self._id()
            return {}
        ends = [self._end(name, line, defaults, depth)]
        while self._accept("->") or self._accept("--"):
            ends.append(
                self._end(self._id() if self._next.kind == "id" else None, line, defaults, depth)
            )
        attributes = self._attributes()
        if len(ends) == 1 and name is not None:
            for node in ends[0]:
                own = self._graph.nodes[node].attributes
                self._graph.nodes[node] = Drawn(line, self._merged(own, attributes))
        for tails, heads in pairwise(ends):
            if len(self._graph.edges) + len(tails) * len(heads) > MAX_LINKS:
                raise self._error(too_many("links", MAX_LINKS))
            edge = Drawn(line, self._merged(defaults["edge"], attributes))
            self._count(len(tails) * len(heads) * (1 + len(edge.attributes)))
            self._graph.edges += [(tail, head, edge) for tail, head in product(tails, heads)]
        return {node: None for end in ends for node in end}

    def _end(self, name: str | None, line: int, defaults: _Defaults, depth: int) -> dict[str, None]:
        """A subgraph, or the node `name` and any that follow it after commas."""
        if name is None:
            return self._subgraph(defaults, depth)
        names: dict[str, None] = {}
        while True:
            names[name] = None
            if name not in self._graph.nodes:
                self._graph.nodes[name] = Drawn(line, self._merged(defaults["node"]))
            while self._accept(":"):  # a port
                self._id()
            if not self._accept(","):
                return names
            name = self._id()

    def _subgraph(self, defaults: _Defaults, depth: int) -> dict[str, None]:
        if self._next.kind not in ("subgraph", "{"):
            raise self._unexpected("a node")
        name = self._id() if self._accept("subgraph") and self._next.kind == "id" else None
        inner = {kind: self._merged(values) for kind, values in defaults.items()}
        members = self._block(inner, depth + 1)
        if name is not None:
            self._graph.subgraphs.setdefault(name, {}).update(members)
        return members

    def _attributes(self) -> dict[str, str]:
        found = {}
        while self._accept("["):
            while not self._accept("]"):
                name = self._id()
                found[name] = self._id() if self._accept("=") else "true"
                if not self._accept(","):
                    self._accept(";")
        return found

    def _id(self) -> str:
        pieces = [self._expect("id").text]
        while self._accept("+"):
            pieces.append(self._expect("id").text)
        return "".join(pieces)

    def _merged(self, *layers: dict[str, str]) -> dict[str, str]:
        self._count(sum(map(len, layers)))
        return {name: value for layer in layers for name, value in layer.items()}

    def _count(self, values: int) -> None:
        """Defaults and subgraphs let a short text stand for many values."""
        self._values += values
        if self._values > 2 * MAX_VALUES:
            raise self._error(too_many("names and values", 2 * MAX_VALUES))

    def _take(self) -> _Token:
        self._count(1)
        taken, self._next = self._next, next(self._tokens)
        return taken

    def _accept(self, kind: str) -> bool:
        return self._next.kind == kind and bool(self._take())

    def _expect(self, kind: str) -> _Token:
        if self._next.kind != kind:
            raise self._unexpected("a name" if kind == "id" else repr(kind))
        return self._take()

    def _unexpected(self, wanted: str) -> InputError:
        if self._next.kind == "end":
            return self._error("this is not valid DOT: it ends too soon; is the file cut short?")
        return self._error(
            f"this is not valid DOT: expected {wanted}, not {quote(self._next.text)}"
        )

    def _error(self, cause: str) -> InputError:
        return error_at(self._source, self._next.line, cause)
