"""XML as a tree that knows its lines. A file that declares entities is refused."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from topologies.errors import InputError
from topologies.model.diagnostics import error_at
from topologies.model.limits import MAX_NESTING, MAX_XML_ELEMENTS, too_many

_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.-]+)["']""")


@dataclass(slots=True)
class Element:
    """One element. Its tag is without any namespace prefix."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def named(self, tag: str) -> list["Element"]:
        """Its children with this tag."""
        return [child for child in self.children if child.tag == tag]

    def below(self, tag: str) -> Iterator["Element"]:
        """Its descendants with this tag, in the file's order."""
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.below(tag)


def declared_encoding(content: bytes) -> str | None:
    """The encoding in the XML declaration, unless it is a UTF, which `decode` detects."""
    match = _DECLARATION.match(content)
    name = match[1].decode().lower() if match else None
    return None if name is None or name.startswith("utf") else name


def parse_xml(text: str, source: str) -> Element:
    """The root element."""
    if text.count("<") - text.count("</") > MAX_XML_ELEMENTS:
        raise error_at(source, None, too_many("XML elements", MAX_XML_ELEMENTS))
    start = len(text) - len(text.lstrip())  # the parser allows nothing before the declaration
    skipped_lines = text.count("\n", 0, start)
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    open_elements = [Element("", {}, 0)]

    def begin(name: str, attributes: dict[str, str]) -> None:
        element = Element(name.rpartition(":")[2], attributes, parser.CurrentLineNumber)
        element.line += skipped_lines
        if len(open_elements) > MAX_NESTING:
            raise error_at(source, element.line, too_many("levels of nesting", MAX_NESTING))
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def characters(piece: str) -> None:
        if open_elements[-1].pieces or not piece.isspace():
            open_elements[-1].pieces.append(piece)

    def doctype(name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if has_subset:
            cause = "XML entities are never expanded; remove the declarations in the DOCTYPE"
            raise error_at(source, parser.CurrentLineNumber + skipped_lines, cause)

    parser.StartElementHandler = begin
    parser.EndElementHandler = lambda name: open_elements.pop()
    parser.CharacterDataHandler = characters
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(text[start:].encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = f"this is not valid XML: {expat.ErrorString(error.code)}"
        raise error_at(source, error.lineno + skipped_lines, cause) from None
    return open_elements[0].children[0]


def count_elements(content: bytes, source: str) -> Counter[str]:
    """How often each tag occurs in XML that another parser is to read, if it keeps the limits."""
    parser, tags, depth, total = expat.ParserCreate(), Counter[str](), 0, 0

    def begin(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth, total
        depth, total = depth + 1, total + 1
        tags[name.rpartition(":")[2]] += 1
        if depth > MAX_NESTING:
            raise error_at(source, None, too_many("levels of nesting", MAX_NESTING))
        if total > MAX_XML_ELEMENTS:
            raise error_at(source, None, too_many("XML elements", MAX_XML_ELEMENTS))

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1

    def doctype(*declaration: object) -> None:
        raise error_at(source, None, "XML entities are never expanded; remove the DOCTYPE")

    parser.StartElementHandler, parser.EndElementHandler = begin, end
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(content, True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:  # the last two for an encoding
        raise error_at(source, None, f"this is not valid XML: {error}") from None
    return tags
