"""XML, parsed without expanding entities or fetching anything."""

from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from compomap.errors import InputError


def parse_xml(path: Path, content: bytes) -> Element:
    """Return the root element. Tags keep their namespace prefix, as in `xi:include`."""

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: the XML entity {name!r} is not expanded.")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    try:
        parser.Parse(content.lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{path}, line {error.lineno}: the XML is cut short or damaged ({cause}).") from None
    return builder.close()


def child(path: Path, parent: Element, query: str) -> Element:
    """Return the element that `parent` must have."""
    found = parent.find(query)
    if found is None:
        raise InputError(f"{path}: <{parent.tag}> has no {query}.")
    return found
