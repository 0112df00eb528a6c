"""Small OpenFOAM cases: a box of 2 x 1 x 0.5 in hexahedra, written as OpenFOAM's own tools would."""

import gzip
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

FACES = {  # round a cell's corners, so that the normal points out
    "inlet": [0, 4, 6, 2],
    "outlet": [1, 3, 7, 5],
    "bottom": [0, 1, 5, 4],
    "top": [2, 6, 7, 3],
    "back": [0, 2, 3, 1],
    "front": [4, 5, 7, 6],
}
FLAT = {"inlet": "patch", "outlet": "patch", "bottom": "wall", "top": "patch", "back": "empty", "front": "empty"}
KINDS = {1: "scalar", 3: "vector", 6: "symmTensor"}


def flow(centres, time):
    x, y, z = centres.T
    return {"p": 1 + time + x + 10 * y + 100 * z, "U": np.column_stack([1 + 0 * x, x * time, y])}


@dataclass
class Case:
    folder: Path
    shape: tuple = (4, 3, 1)
    types: dict = None
    binary: bool = False
    compressed: bool = False
    baffle: tuple = ()  # pairs of cells whose common face belongs to the patch `bottom`, once from each side

    def __post_init__(self):
        self.types = FLAT | (self.types or {})
        sizes = [n + 1 for n in self.shape]
        axes = [np.linspace(0, length, n) for length, n in zip((2, 1, 0.5), sizes, strict=True)]
        self.points = np.array([point[::-1] for point in product(*axes[::-1])])
        index = np.arange(len(self.points)).reshape(sizes[::-1])
        starts = product(*map(range, self.shape[::-1]))
        self.cells = np.array([index[k : k + 2, j : j + 2, i : i + 2].ravel() for k, j, i in starts])
        self.centres = self.points[self.cells].mean(axis=1)

    def write(self, times=(0, 0.5, 10), fields=flow, order=None):
        """Write it whole, with the cells in this `order`."""
        self.file(self.folder / "system/controlDict", "dictionary", b"startTime 0;")
        self.part(self.folder, np.arange(len(self.cells)) if order is None else order, times, fields)
        return self.folder

    def decompose(self, ranks, times=(0, 0.5, 10), addressing=True):
        """Write each cell into the folder of its rank."""
        for rank in np.unique(ranks):
            root, cells = self.folder / f"processor{rank}", np.flatnonzero(ranks == rank)
            nodes = self.part(root, cells, times, flow, ranks)
            for kind, labels in {"cell": cells, "point": nodes}.items() if addressing else ():
                self.file(root / f"constant/polyMesh/{kind}ProcAddressing", "labelList", self.listed(labels))
        return self.folder

    def part(self, root, cells, times, fields, ranks=None):
        sharing = {}
        for cell, name in product(range(len(self.cells)), FACES):
            sharing.setdefault(frozenset(self.cells[cell, FACES[name]]), []).append(cell)
        local, nodes = {cell: k for k, cell in enumerate(cells)}, np.unique(self.cells[cells])
        inner, patches, types = [], {name: [] for name in FACES}, dict(self.types)
        for cell, name in product(cells, FACES):
            corners = self.cells[cell, FACES[name]]
            face, others = np.searchsorted(nodes, corners), set(sharing[frozenset(corners)]) - {cell}
            if not others:
                patches[name].append((local[cell], face))
            elif tuple(sorted([cell, *others])) in self.baffle:
                patches["bottom"].append((local[cell], face))
            elif (other := others.pop()) not in local:
                patches.setdefault(name := f"procBoundary{ranks[cell]}to{ranks[other]}", []).append((local[cell], face))
                types[name] = f"processor; myProcNo {ranks[cell]}; neighbProcNo {ranks[other]}"
            elif local[other] > local[cell]:
                inner.append((local[cell], face, local[other]))
        inner.sort(key=lambda face: face[::2])
        faces, start, boundary = inner + [face for own in patches.values() for face in own], len(inner), ""
        for name, own in patches.items():
            boundary += f"{name}\n{{\n type {types[name]}; // a }} note\n nFaces {len(own)}; startFace {start};\n}}\n"
            start += len(own)
        mesh, corners = root / "constant/polyMesh", np.array([face[1] for face in faces])
        self.file(mesh / "points", "vectorField", self.listed(self.points[nodes]))
        if self.binary:
            lists = self.listed(4 * np.arange(len(faces) + 1)) + self.listed(corners.ravel())
            self.file(mesh / "faces", "faceCompactList", lists)
        else:
            self.file(mesh / "faces", "faceList", self.listed(corners).replace(b"\n(", b"\n4("))
        self.file(mesh / "owner", "labelList", self.listed(np.array([face[0] for face in faces])))
        self.file(mesh / "neighbour", "labelList", self.listed(np.array([face[2] for face in inner], int)))
        self.file(mesh / "boundary", "polyBoundaryMesh", f"{len(patches)}\n(\n{boundary})\n".encode())
        conditions = "".join(
            f"{name} {{ type {'empty' if types[name] == 'empty' else 'zeroGradient'}; }}\n" for name in patches
        )
        for time in times:
            for name, values in fields(self.centres[cells], time).items():
                kind = KINDS[values.size // len(values)]
                body = b"dimensions [0 0 0 0 0 0 0];\ninternalField nonuniform List<%b> %b;\nboundaryField\n{\n%b}\n"
                body %= kind.encode(), self.listed(values), conditions.encode()
                self.file(root / f"{time:g}" / name, f"vol{kind[0].upper()}{kind[1:]}Field", body)
        return nodes

    def listed(self, values):
        if self.binary:
            return b"%d\n(%b)\n" % (len(values), values.astype("<i4" if values.dtype == int else "<f8").tobytes())
        rows = (f"({' '.join(map(str, row))})" if values.ndim > 1 else str(row) for row in values.tolist())
        return f"{len(values)}(\n{chr(10).join(rows)}\n)\n".encode()

    def file(self, path, kind, body):
        head = f"""/* a banner */\nFoamFile\n{{\n version 2.0;\n format {"binary" if self.binary else "ascii"};
        arch "LSB;label=32;scalar=64";\n class {kind};\n object {path.name};\n}}\n// * * * //\n"""
        path.parent.mkdir(parents=True, exist_ok=True)
        if self.compressed and kind != "dictionary":
            path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(head.encode() + body))
        else:
            path.write_bytes(head.encode() + body)
