from collections import Counter

import numpy as np
import pytest
from solids import box

from benchmarks.duct import duct
from compomap.mesh import solids
from compomap.mesh.cells import working_mesh
from compomap.mesh.incidence import nodes_round
from compomap.mesh.locate import locator
from compomap.mesh.mesh import Mesh, opposite_facets, signed_sizes
from compomap.mesh.polygons import uses


def test_facets_are_counted_by_their_nodes_in_any_order(rng):
    facets = np.array([rng.permutation(9)[:4] for _ in range(400)])
    facets[::3, 3] = -1
    counts = Counter(map(frozenset, facets))
    np.testing.assert_array_equal(uses(facets), [counts[frozenset(each)] for each in facets])


def test_neighbours_share_a_facet_and_links_a_simplex(rng):
    mesh = Mesh((whole := box(3, 4, 2)).points, rng.permutation(whole.cells))
    cells, (starts, nodes) = list(map(set, mesh.simplices)), nodes_round(mesh.simplices, len(mesh.points))
    for k, (facets, across) in enumerate(zip(opposite_facets(mesh.simplices), mesh.neighbours, strict=True)):
        found = [[j for j, cell in enumerate(cells) if j != k and set(facet) < cell] or [-1] for facet in facets]
        assert found == across[:, None].tolist()
    for node, own in enumerate(np.split(nodes, starts[1:-1])):
        assert sorted(own) == sorted(set().union(*(cell for cell in cells if node in cell)))


def test_a_simplex_with_a_node_twice_has_no_size_at_all(rng):
    for axes in 2, 3:
        assert not signed_sizes(rng.normal(size=(50, axes)), np.c_[:49, 1:50, 1:50]).any()


@pytest.mark.parametrize("centred", [False, True])
def test_cells_that_are_split_in_blocks_give_the_same_tetrahedra(monkeypatch, centred):
    whole = working_mesh(duct(200, 1, 3), centred).mesh
    monkeypatch.setattr(solids, "BLOCK", 17)
    np.testing.assert_array_equal(working_mesh(duct(200, 1, 3), centred).mesh.cells, whole.cells)


def test_a_tree_with_large_leaves_finds_the_nearest_points_of_a_cube(rng, monkeypatch):
    monkeypatch.setattr(locator, "LARGE", 10)
    finder, points = locator.Locator(box(5, 6, 4)), rng.uniform(-0.3, 1.3, (300, 3))
    for guess in None, np.zeros(len(points), int):
        np.testing.assert_allclose(finder.points(finder(points, guess)), points.clip(0, 1), atol=1e-12)
