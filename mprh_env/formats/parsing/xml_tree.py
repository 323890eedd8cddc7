"""XML as a tree that knows its lines. Entities and elements out of place are refused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException, ElementTree

from mprh_env.formats.parsing.source import Source


@dataclass
class Element:
    source: Source
    tag: str
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def all(self, tag: str) -> list["Element"]:
        """The children with this tag, of which there must be some."""
        found = [child for child in self.children if child.tag == tag]
        if not found:
            raise self.source.error(f"<{self.tag}> has no <{tag}>.", self.line)
        return found

    def one(self, tag: str) -> "Element":
        first, *more = self.all(tag)
        if more:
            raise self.source.error(f"A second <{tag}> in one <{self.tag}>.", more[0].line)
        return first


class _Builder:
    """Receives the parser's events."""

    def __init__(self, source: Source, grammar: Mapping[str, Sequence[str]]) -> None:
        self.source, self.grammar = source, grammar
        self.open = [Element(source, "", 1)]
        self.parser = ElementTree.XMLParser(target=self)
        self.expat = self.parser.parser

    def start(self, tag: str, attributes: object) -> None:
        parent = self.open[-1]
        element = Element(self.source, tag.rpartition("}")[2].lower(), self.expat.CurrentLineNumber)
        allowed = self.grammar.get(parent.tag, ())
        if element.tag not in allowed:
            expected = " or ".join(f"<{each}>" for each in allowed) or "text"
            raise self.source.error(f"Expected {expected}, not <{tag}>.", element.line)
        parent.children.append(element)
        self.open.append(element)
        self.source.check_limits(element.line, elements=len(parent.children))

    def data(self, text: str) -> None:
        element = self.open[-1]
        if element.tag not in self.grammar:
            element.text += text
        elif text.strip():
            cause = f"Unexpected text {text.strip()[:40]!r} in <{element.tag}>."
            # The parser has gone on to the end of the text.
            raise self.source.error(cause, self.expat.CurrentLineNumber - text.lstrip().count("\n"))

    def end(self, tag: str) -> None:
        element = self.open.pop()
        element.text = element.text.strip()


def parse(source: Source, grammar: Mapping[str, Sequence[str]]) -> Element:
    """The root element. `grammar` gives the tags allowed in each tag, and under "" the root's."""
    builder = _Builder(source, grammar)
    try:
        builder.parser.feed(source.text)
        builder.parser.close()
    except DefusedXmlException:
        raise source.error(
            "XML entities are not allowed.", builder.expat.CurrentLineNumber
        ) from None
    except ElementTree.ParseError as error:
        cause = f"This is not valid XML, or it is cut off: {ErrorString(error.code)}."
        raise source.error(cause, error.position[0]) from None
    return builder.open[0].children[0]
