"""That the maps are bijections: bounds on Jacobians, simple boundaries, seams and layers."""

import numpy as np
import pytest
from scipy.interpolate import BPoly
from shapes import airfoil, circle, fill, geometry_for, xy

from compomap import InputError
from compomap.arrays import cross
from compomap.fem import forms
from compomap.fem.curves import meeting_curves
from compomap.fem.piecewise import PolynomialMap
from compomap.fem.space import Space
from compomap.maps.compositional.jacobian import JacobianPenalty
from compomap.maps.compositional.psi import boundary_curves, require_bijective
from compomap.maps.compositional.vertices import build_polytope
from compomap.maps.proofs import LEAST_JACOBIAN
from compomap.mesh.mesh import Mesh
from synthetic import channel, grid, map_of, ring, square


def smooth_displacement(geometry, rng, size):
    basis = geometry.displacements.basis
    displacement = basis.expand(basis.adjoint(rng.normal(size=(basis.fields.shape[0] // 2, 2))))
    return displacement * size / np.abs(displacement).max()


def jacobians_by_differences(function, points, step=1e-7):
    return cross(*((function(points + shift) - function(points - shift)) / (2 * step) for shift in step * np.eye(2)))


def test_a_fold_between_the_sample_points_is_caught():
    # The map z -> (z - a)^2 / 2 + c conj(z) has the Jacobian |z - a|^2 - c^2: it folds in a disc of radius c.
    polytope = build_polytope(square(2), {}, degree=2)
    z = 40 * (polytope.space.nodes @ [1, 1j] - (0.43 + 0.31j))
    folded = PolynomialMap(polytope.space, xy(z**2 / 2 + 0.3 * z.conj()) / 40 - polytope.space.nodes)
    assert jacobians_by_differences(folded, np.array([[0.43, 0.31]])) == pytest.approx([-0.09], rel=1e-4)
    assert folded.smallest_jacobians().min() > 0.2
    assert JacobianPenalty(polytope.space, 0.1, 0.0025)(folded.displacement)[0] < 1e-12
    assert folded.jacobian_bound() <= -0.09
    with pytest.raises(InputError, match="Psi folds"):
        require_bijective(folded, polytope)


@pytest.mark.parametrize("size", [0.02, 0.1])
def test_the_bounds_are_below_dense_samples_and_near_them(geometry, random_displacement, size):
    layer = PolynomialMap(geometry.polytope.space, random_displacement(size))
    least, bounds = layer.smallest_jacobians(), layer.jacobian_bounds()
    assert np.all((0.94 * least < bounds) & (bounds < least))
    assert 0.94 * least.min() < layer.jacobian_bound() < least.min()


def test_a_folding_map_is_pulled_back_no_further_than_needed(geometry, random_displacement):
    domain, wanted = geometry.family, random_displacement(1.5)
    assert domain.bijection(wanted / 100).share == 1
    share = domain.bijection(wanted).share
    assert domain.split(share * wanted)[0].smallest_jacobians().min() > LEAST_JACOBIAN
    assert domain.split((share + 1 / 32) * wanted)[0].smallest_jacobians().min() < LEAST_JACOBIAN


@pytest.mark.parametrize(
    ("curves", "meeting"),
    [
        ([[0, 1 + 1j, 2], [2, 1 - 1j, 0]], []),
        ([[0, 1 + 1j, 2], [1e-6j, 1 + 1.000001j, 2 + 1e-6j]], []),
        ([[0, 1 + 1j, 2], [0.4999j, 1 + 0.4999j, 2 + 0.4999j]], [[0, 1]]),
        ([[0, 1 + 1j, 2], [0.5j, 1 + 0.5j, 2 + 0.5j]], [[0, 1]]),
        ([[0, 1 + 1j, 2], [0.5001j, 1 + 0.5001j, 2 + 0.5001j]], []),
        ([[0.1j, 0.5 + 1e-4j, 1], [1, 0.5, 0]], []),
        ([[0.1j, 0.5 - 1e-4j, 1], [1, 0.5, 0]], [[0, 1]]),
        ([[0, 3 + 2j, -2 + 2j, 1]], [[0, 0]]),
        ([[0, -1 + 2j, 2 + 2j, 1]], []),
    ],
    ids=["lens", "close", "cut", "tangent", "clear", "thin wedge", "crossed wedge", "loop", "horseshoe"],
)
def test_curves_that_meet_are_found(curves, meeting):
    assert meeting_curves(np.array([xy(np.array(curve, complex)) for curve in curves])).tolist() == meeting


def test_the_boundary_curves_are_those_of_psi(geometry):
    polytope, t = geometry.polytope, np.linspace(0, 1, 7)
    for facet, curve in zip(polytope.facets, boundary_curves(geometry.family.psi, polytope), strict=True):
        start, end = polytope.space.mesh.points[facet]
        expected = geometry.family.psi(start + np.outer(t, end - start))
        np.testing.assert_allclose(BPoly(curve[:, None], [0, 1])(t), expected, atol=1e-12)


def test_a_psi_that_overlaps_itself_without_folding_is_refused():
    polytope = build_polytope(square(2), {}, degree=10)
    x, y = polytope.space.nodes.T
    wound = PolynomialMap(polytope.space, xy((2 - y) * np.exp(6.6j * x)) - polytope.space.nodes)
    assert wound.jacobian_bound() > 5
    with pytest.raises(InputError, match="boundary crosses itself"):
        require_bijective(wound, polytope)


def test_a_trailing_edge_that_crosses_is_refused_or_refined():
    mesh = fill(circle(4, 40), airfoil(camber=0.06, cusp=True))
    vertices = {"loop0": [[4, 0], [0, 4], [-4, 0], [0, -4]], "loop1": [[1, 0], [0.04, 0.04], [0, 0], [0.04, -0.02]]}
    with pytest.raises(InputError, match=r"boundary crosses itself, over .*\(1, 0\)"):
        geometry_for(mesh, vertices=vertices, interior=[[2, 0], [-1, 0]], degree=3, fixed=True)
    geometry = geometry_for(mesh, vertices=vertices, degree=3)
    curves = boundary_curves(geometry.family.psi, geometry.polytope)
    first, second = (BPoly(c[:, None], [0, 1])(np.linspace(0, 1, 999)) for c in curves if [1, 0] in c[[0, -1]].tolist())
    x = np.linspace(max(first[:, 0].min(), second[:, 0].min()), 1, 500)[:-1]
    gaps = np.subtract(*(np.interp(x, *side[side[:, 0].argsort()].T) for side in (first, second)))
    assert len(set(np.sign(gaps))) == 1


@pytest.mark.parametrize("layers", [1, 3])
def test_layers_with_a_geometry_invert_keep_walls_and_respect_the_bound(rng, layers):
    mesh = ring(48, 6, (0.5, 1))
    geometry, stretch = geometry_for(mesh, layers=layers).with_layers(layers), np.array([1.3, 0.6])
    phi = map_of(geometry.family, smooth_displacement(geometry, rng, 0.04), mesh.points * stretch)
    points = xy(rng.uniform(0.51, 0.99, 3000) * np.exp(2j * np.pi * rng.random(3000)))
    assert 0 < phi.min_jacobian < jacobians_by_differences(phi, points).min() < stretch.prod()
    np.testing.assert_allclose(phi.inverse(phi(points)), points, atol=1e-9)
    for name, radius in (("hub", 0.5), ("rim", 1)):
        wall = mesh.points[mesh.boundaries[name]].mean(axis=1)
        images = phi(wall) / stretch @ [1, 1j]
        assert np.abs(images - wall @ [1, 1j]).max() > 1e-3
        off_midpoint = np.angle(images) % (np.pi / 24) - np.pi / 48
        np.testing.assert_allclose(abs(images) * np.cos(off_midpoint), radius * np.cos(np.pi / 48), atol=1e-12)


def test_the_bound_of_a_geometry_alone_is_exact_and_a_fold_warns(geometry):
    domain, points = geometry.family, channel().points
    assert map_of(domain, np.zeros((domain.charts[0].space.size, 2)), points * [1, 0.7]).min_jacobian == pytest.approx(
        0.7
    )
    points[500] += 0.2
    with pytest.warns(UserWarning, match="predicted mesh folds"):
        assert map_of(domain, np.zeros((domain.charts[0].space.size, 2)), points).min_jacobian < 0


@pytest.mark.parametrize("pitch", [1.0, 1.25])
def test_points_cross_a_free_seam(pitch):
    mesh = grid(12, 6, lambda s, t: (2 * s, t))
    domain = geometry_for(mesh, periodic=[["wall", "lid"]]).family
    phi = map_of(domain, np.zeros((domain.charts[0].space.size, 2)) + np.array([0, 0.3]), mesh.points * [1, pitch])
    points = np.column_stack([np.linspace(0, 2, 20), np.linspace(0.01, 0.99, 20)])
    onwards = (points + np.array([0, 0.3])) * [1, pitch]
    np.testing.assert_allclose(phi(points, wrap=False), onwards, atol=1e-12)
    np.testing.assert_allclose(phi(points), onwards % [3, pitch], atol=1e-12)
    np.testing.assert_allclose(phi.inverse(phi(points)), points, atol=1e-12)
    np.testing.assert_allclose(phi.inverse(onwards, wrap=False), points, atol=1e-12)


def test_a_map_across_a_curved_seam_is_continuous_and_periodic(rng):
    def place(s, t):
        return 2 * s, t + 0.2 * np.sin(np.pi * s)

    geometry = geometry_for(grid(40, 10, place), periodic=[["wall", "lid"]])
    phi = map_of(geometry.family, smooth_displacement(geometry, rng, 0.1))
    line = np.column_stack(place(np.full(400, 0.5), np.linspace(0, 1, 400)))
    onwards, wrapped = phi(line, wrap=False), phi(line)
    assert np.abs(np.diff(onwards, axis=0)).max() < 0.01 < 0.9 < np.abs(np.diff(wrapped, axis=0)).max()
    np.testing.assert_allclose(onwards[-1] - onwards[0], [0, 1], atol=1e-9)
    np.testing.assert_allclose(phi.inverse(wrapped[1:-1]), line[1:-1], atol=1e-9)


def test_a_seam_counts_as_an_interior_facet():
    def energy(start):
        """Of one periodic function, on two squares side by side: the seam is at x = start."""
        points = np.array([[x + start, y] for x in range(3) for y in range(2)], float)
        space = Space(Mesh(points, np.array([[0, 2, 3], [0, 3, 1], [2, 4, 5], [2, 5, 3]])), 3)
        seminorm = forms.seminorm(space, np.array([[[4, 5], [1, 0]]]))
        np.testing.assert_allclose(seminorm @ np.ones(space.size), 0, atol=1e-8)
        x, y = space.nodes.T
        values = (x % 2) * (2 - x % 2) * (1 + y)  # its only kink is at x = 0
        return values @ seminorm @ values

    assert energy(0) == pytest.approx(energy(1))


def test_maps_that_are_taken_together_have_their_own_shares_and_preimages(geometry, random_displacement):
    family, wanted = geometry.family, np.array([random_displacement(size) for size in (0.02, 1.5, 0.3)])
    hf, alone, maps = family.reference, list(map(family.bijection, wanted)), family.bijections(wanted)
    assert maps.share == alone[1].share < 1
    expected = np.vstack([hf.points(phi.inverse(hf.nodes)) for phi in alone])
    np.testing.assert_allclose(hf.points(maps.inverse(hf.nodes)), expected, atol=1e-9)
