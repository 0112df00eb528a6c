"""The references and the arrays of an XDMF file."""

import re
from dataclasses import dataclass, field
from functools import reduce
from math import prod
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from compomap.data.limits import within_limit
from compomap.errors import InputError, read_bytes
from compomap.io.readers.cells import MAX_NODES
from compomap.io.readers.cursor import Array, Cursor
from compomap.io.readers.grid import check_claim
from compomap.io.readers.markup import child
from compomap.io.readers.references import data_file


@dataclass(frozen=True)
class XdmfFile:
    """The `document` is an element above the root, from which absolute references start."""

    path: Path
    document: Element
    found: dict[str, list[Element]] = field(default_factory=dict)  # each step of a series repeats the same references
    opened: dict[str, Any] = field(default_factory=dict)  # the last HDF5 file, by name: opening costs more than reading

    def lookup(self, xpath: str) -> list[Element]:
        """Return what a reference points to. Of XPath, names, attributes and positions are enough."""
        if steps := re.fullmatch(r"element\(/([\d/]+)\)", xpath.strip()):  # the way down, by the children's numbers
            return [reduce(lambda parent, k: parent[int(k) - 1], steps[1].split("/"), self.document)]
        xpath = re.sub(r"\[self::[^\]]*\]", "", xpath.strip().removeprefix("xpointer(").removesuffix(")"))
        if xpath not in self.found:
            self.found[xpath] = self.document.findall("./" + xpath.removeprefix("/"))
        if not self.found[xpath]:
            raise InputError(f"{self.path}: the reference {xpath!r} leads nowhere.")
        return self.found[xpath]

    def children(self, parent: Element, tag: str) -> list[Element]:
        """Return the children with this tag, with those that are included or referred to."""
        found = []
        for element in parent:
            is_include = element.tag.rpartition(":")[2] == "include"
            if is_include and element.get("href"):
                raise InputError(f"{self.path} includes {element.get('href')!r}, and compomap follows no such link.")
            reference = element.get("xpointer" if is_include else "Reference")
            found += self.lookup((element.text or "") if reference == "XML" else reference) if reference else [element]
        return [element for element in found if element.tag == tag]

    def first(self, parent: Element, tag: str) -> Element:
        return next(iter(self.children(parent, tag) or [child(self.path, parent, tag)]))

    def description(self, element: Element) -> list[str]:
        """Return all that is said of a topology or a geometry, without reading its arrays."""
        parts = element, *self.children(element, "DataItem")
        return [text for part in parts for text in (str(part.attrib), part.text or "")]

    def array(self, item: Element, what: str) -> Array:
        """Return the values of a DataItem that has a row for each of the nodes or cells, as `what` says."""
        if item.get("ItemType", "Uniform").lower() != "uniform":
            raise InputError(f"{self.path}: a DataItem of type {item.get('ItemType')} is not read. Store plain arrays.")
        shape = self._checked([int(word) for word in item.get("Dimensions", "").split()], what)
        text, storage = (item.text or "").strip(), item.get("Format", "XML").upper()
        number = item.get("NumberType", item.get("DataType", "Float")).lower()
        if storage == "HDF":
            values = self._dataset(text, what)
        elif storage == "BINARY":
            source = data_file(self.path, text)
            order = ">" if item.get("Endian") == "Big" else "<"
            size = 1 if "char" in number else item.get("Precision", 4)
            cursor = Cursor(source, read_bytes(source), int(item.get("Seek", 0)))
            values = cursor.binary(prod(shape), f"{order}{number[0].replace('c', 'i')}{size}")
        else:
            values = Cursor(f"{self.path}, a DataItem", text.encode()).numbers(prod(shape))
        if shape and values.size != prod(shape):
            raise InputError(f"{self.path}: {text} has {values.size} values, and not the {prod(shape)} announced.")
        return values.reshape(shape or values.shape)

    def close(self) -> None:
        """Close the HDF5 file that was read last."""
        while self.opened:
            self.opened.popitem()[1][0].close()

    def _checked(self, shape: list[int], what: str) -> list[int]:
        # A flat array does not tell its rows from its columns.
        within_limit(self.path, shape[0] if len(shape) > 1 else prod(shape) // MAX_NODES, what)
        return shape

    def _dataset(self, address: str, what: str) -> Array:
        import h5py

        address, _, slab = address.partition("|")  # OpenGeoSys adds the starts, the strides and the counts
        name, _, key = address.rpartition(":")
        try:
            if name not in self.opened:
                self.close()
                if not (source := data_file(self.path, name)).is_file():
                    raise InputError(f"{self.path} keeps its data in {name}, which is missing.")
                self.opened[name] = h5py.File(source, "r", locking=False), source, source.stat().st_size
            file, source, size = self.opened[name]
            dataset = file[key]
            shape = self._checked(list(dataset.shape), what)
            check_claim(f"{source}, {key},", prod(shape) * dataset.dtype.itemsize, size)
            starts, strides, counts = ([*map(int, part.split())] for part in (slab or "::").split(":")[:3])
            if len(starts) > dataset.ndim:  # what is the same in all steps may have no axis of time
                starts, strides, counts = starts[1:], strides[1:], counts[1:]
            return dataset[tuple(slice(a, a + b * n, b) for a, b, n in zip(starts, strides, counts, strict=True))]
        except (OSError, KeyError) as error:
            raise InputError(f"{self.path}: {key} cannot be read from {source}: {error.args[-1]}.") from None
