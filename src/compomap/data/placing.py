"""A field's values on the nodes of the working mesh: from nodes, or from cells and faces, wherever it exists."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from compomap.arrays import Bools, Floats, Ints, norm
from compomap.data.account import leave_out
from compomap.data.fields import Field, require_finite
from compomap.data.members import Member, Working
from compomap.errors import InputError
from compomap.mesh.cells import centres_at, grouping
from compomap.mesh.linear import row_means
from compomap.mesh.polygons import holders, renumbered
from compomap.mesh.transfer.reconstruction import reconstruction
from compomap.numerics.stacks import Pool


@dataclass(frozen=True, eq=False)
class Support:
    """Where a field is `absent` among the working nodes, and the faces' centres at which it is `unstated`."""

    absent: Bools
    unstated: Bools


@dataclass(frozen=True, eq=False)
class Placing:
    """That for `members` with one connectivity. An absent field takes the nearest values, so maps see no edge.

    Zeros in all cells beside values on faces only hold a place, as for OpenFOAM's wallShearStress. Those of tests stay,
    since a few snapshots cannot tell them from a field that is zero at first.
    """

    members: Sequence[Member]
    working: Working
    are_tests: bool = False

    def coordinates(self, member: Member) -> Floats:
        """Return the working nodes in the shape of one member."""
        require_finite(member.source, "a coordinate", member.points, "node", self.working.index >= 0)
        return self._from_nodes(member.points)

    def place(self, field: Field, into: Floats) -> Support:
        """Put a field's values `into` an array (members, working nodes, components)."""
        pool = Pool() if field.on_cells else np.asarray
        rows, place = [pool(self._rows(member, field)) for member in self.members], "cell" if field.on_cells else "node"
        gaps = np.all([np.isnan(own).any(axis=1) for own in rows], axis=0)
        if gaps.all():
            raise InputError(f"{self.members[0].source}: {field.name} is nan at every {place}.")
        absent, unstated = (self._of_cells if field.on_cells else self._of_nodes)(field, rows, gaps, into)
        return Support(absent, unstated)

    def _of_nodes(self, field: Field, rows: list[Floats], gaps: Bools, into: Floats) -> tuple[Bools, Bools]:
        index, to_centres = self.working.index, self.working.to_centres
        to_welded = grouping(np.where(gaps, -1, index), index.max() + 1)
        absent = np.diff(to_welded.indptr) == 0
        sources = nearest_present(self.working.welded.points, absent)
        for member, own, placed in zip(self.members, rows, into, strict=True):
            require_finite(member.source, field.name, own, "node", (index >= 0) & ~gaps)
            values = (to_welded @ own)[sources] if absent.any() else to_welded @ own
            placed[: len(values)], placed[len(values) :] = values, to_centres @ values
        absent = np.append(absent, to_centres @ absent > 0)
        return absent, np.zeros(len(absent), bool)

    def _of_cells(self, field: Field, rows: list[Floats], gaps: Bools, into: Floats) -> tuple[Bools, Bools]:
        """The `rows` are those of the faces and then of the cells."""
        count, owners, nodes = len(self._owners), self._owners, len(self.working.welded.points)
        unstated, blank = gaps[:count] & ~gaps[owners], self._placeholders(field, rows)
        absent = np.append(gaps[:count] & gaps[owners], gaps[count:])
        empty = absent if self.are_tests else absent | blank
        sources = nearest_present(self.working.mesh.points[nodes:], empty)
        to_nodes = self._to_nodes(~(absent | blank | gaps)[:count])
        is_set = (np.diff(to_nodes.indptr) > 0)[:, None]
        for member, own, placed in zip(self.members, rows, into, strict=True):
            require_finite(member.source, field.name, own[count:], "cell", ~gaps[count:])
            own[:count] = np.where(np.isnan(own[:count]), own[owners], own[:count])
            require_finite(member.source, field.name, own[:count], "face", ~gaps[:count])
            values = own[sources]
            placed[:] = np.vstack([np.where(is_set, to_nodes @ values[:count], self._at_nodes(values[count:])), values])
        absent |= blank
        at_nodes = self.working.to_centres.T @ ~absent > 0 if absent.any() else np.ones(nodes, bool)
        return np.append(~(at_nodes | is_set[:, 0]), absent), np.pad(
            unstated & ~blank[:count], (nodes, len(gaps) - count)
        )

    def _placeholders(self, field: Field, rows: list[Floats]) -> Bools:
        """Return the cells, and the boundaries, that hold only zeros, if all cells do and some face does not."""
        count, blank = len(self._owners), np.zeros(len(rows[0]), bool)
        if count and all((own[count:][~np.isnan(own[count:])] == 0).all() for own in rows):
            is_set = np.any([np.nan_to_num(own[:count]).any(axis=1) for own in rows], axis=0)
            if is_set.any() and not np.isnan(rows[0][count:]).all():
                blank[count:], blank[:count] = True, ~np.isin(self._labels, self._labels[is_set])
                what, why = f"the field {field.name!r} inside the domain", "the files hold only zeros there"
                leave_out(self.members[0].source, what, why, is_expected=True)
        return blank

    def _rows(self, member: Member, field: Field) -> Floats:
        values, working = member.fields[field], self.working
        if not field.on_cells:
            if len(values) != len(working.index):
                require_finite(member.source, field.name, values, "node", working.index >= 0)
            return values
        cells, on_faces = np.split(values, [len(values) - (0 if member.faces is None else len(member.faces))])
        owners = np.arange(len(working.welded.cells)) if self.members[0].owners is None else self.members[0].owners
        if len(cells) != owners.max() + 1:
            require_finite(member.source, field.name, cells, "cell", np.ones(owners.max() + 1, bool))
        faces = np.full((len(self._owners), values.shape[1]), np.nan)
        if len(on_faces):
            rows, has_value = self._face_rows[member], ~np.isnan(on_faces).all(axis=1)
            faces[rows[has_value & (rows >= 0)]] = on_faces[has_value & (rows >= 0)]
            if np.any(has_value & (rows < 0)):
                why = "those faces are not on the domain's boundary"
                leave_out(member.source, f"a part of the field {field.name!r}", why, is_expected=True)
        return np.vstack([faces, cells[owners]])

    def _from_nodes(self, values: Floats) -> Floats:
        values = self._to_welded @ values
        return np.vstack([values, self.working.to_centres @ values])

    def _to_nodes(self, stated: Bools) -> sparse.csr_array:
        """Return the matrix that averages the `stated` faces round each node. On a wall only its own count."""
        faces, points = self._faces, self.working.mesh.points
        face, corner = np.nonzero((faces >= 0) & stated[:, None])
        nodes, count, names = faces[face, corner], len(self.working.welded.points), list(self.working.welded.boundaries)
        is_wall = np.isin(self._labels, [names.index(n) for n in self.members[0].walls or () if n in names])[face]
        kept = is_wall | ~np.isin(nodes, nodes[is_wall])
        entries = 1 / norm(points[nodes] - points[count + face])[kept], (nodes[kept], face[kept])
        return row_means(sparse.csr_array(entries, shape=(count, len(faces))))

    @cached_property
    def _faces(self) -> Ints:
        return np.empty((0, 2), int) if self.working.faces is None else self.working.faces

    @cached_property
    def _owners(self) -> Ints:
        """The cell of each face, among the faces and then the cells."""
        mesh, count, owners = self.working.mesh, len(self.working.welded.points), np.empty(len(self._faces), int)
        if len(owners):
            owners[mesh.outline.max(axis=1) - count] = centres_at(mesh, mesh.outline) - count
        return owners

    @cached_property
    def _labels(self) -> Ints:
        """The number of each face's boundary, or -1."""
        labels, welded = np.full(len(self._faces), -1), self.working.welded
        for number, name in enumerate(welded.boundaries if len(labels) else ()):
            labels[self.working.mesh.boundaries[name].max(axis=1) - len(welded.points)] = number
        return labels

    @cached_property
    def _face_rows(self) -> dict[Member, Ints]:
        """Which of the outline's faces each of a member's is, or -1."""
        rows, last = dict[Member, Ints](), None
        for member in self.members:
            if member.faces is not None:
                is_same = last is not None and np.array_equal(member.faces, np.asarray(last.faces))
                own = renumbered(member.faces, self.working.index)
                rows[member], last = rows[last] if last and is_same else holders(own, self._faces), member
        return rows

    @cached_property
    def _to_welded(self) -> sparse.csr_array:
        return grouping(self.working.index)

    @cached_property
    def _at_nodes(self) -> Callable[[Floats], Floats]:
        return reconstruction(self.working.welded, self.working.to_centres[len(self._faces) :])


def nearest_present(points: Floats, absent: Bools) -> Ints:
    """Return each of the `points` itself, or for an `absent` one the nearest other."""
    from scipy.spatial import KDTree  # slow to import

    sources, present = np.arange(len(points)), np.flatnonzero(~absent)
    if absent.any():
        sources[absent] = present[KDTree(points[present]).query(points[absent])[1]]
    return sources
