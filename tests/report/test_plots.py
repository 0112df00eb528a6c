"""The plots that engineers expect: along walls, of the quantities, and of the error over the parameters and time."""

from dataclasses import replace
from itertools import product

import matplotlib
import numpy as np
import pytest
from solutions import unregistered

from compomap.data.snapshots import Snapshots
from compomap.quantities.finding import find_quantities
from compomap.quantities.forces import ForceSettings
from compomap.report.figures import style
from compomap.report.figures.catalogue import FIGURES
from compomap.rom.linear import fit_linear
from synthetic import ring, square

VISCOSITY = 0.1


@pytest.fixture(autouse=True)
def styled():
    with matplotlib.rc_context(style.STYLE):
        yield


def drawn(name, *arguments, **options):
    style.save(figure := FIGURES[name](*arguments, **options), [])
    return figure


def round_a_cylinder(speeds):
    """The pressure of potential flow, and a velocity whose slope on the wall is 4 U sin(2 angle), towards larger x."""
    mesh, speeds = ring(96, 8, (1, 1.01)), np.array(speeds, float)[:, None]
    z = mesh.points @ [1, 1j]
    velocity = 4 * speeds * (abs(z) - 1) * np.sin(2 * np.angle(z)) * -1j * z / abs(z)
    pressure = 7 + speeds**2 / 2 * (1 - 4 * np.sin(np.angle(z)) ** 2)
    return Snapshots(mesh, ("U",), speeds, ("U_x", "U_y", "p"), np.stack([velocity.real, velocity.imag, pressure], -1))


@pytest.mark.parametrize(
    ("forces", "labels"),
    [
        ({"density": 1, "speed": "U", "pressure": 7, "viscosity": VISCOSITY}, ["$C_p$", "$C_f$"]),
        ({"viscosity": VISCOSITY}, ["Pressure", "Wall shear stress"]),
        ({"viscosity": 0}, ["Pressure"]),
    ],
)
def test_pressure_and_friction_go_against_x_over_c_and_separation_is_negative(forces, labels):
    train, test = round_a_cylinder([1, 2, 3, 4]), round_a_cylinder([2.5])
    model = replace(unregistered(train), quantities=find_quantities(train, [], 1.4, ["hub"], ForceSettings(**forces)))
    summary = {"validation": {"worst": {"snapshot": 0}}}
    panels = drawn("sections", train, fit_linear(train), model, summary, "p", 1.4, ["hub"], test).axes
    assert [axes.get_ylabel() for axes in panels] == labels
    assert (panels[-1].get_xlabel(), panels[0].yaxis_inverted()) == ("x/c on hub", "speed" in forces)
    x, dynamic = 2 * panels[0].lines[0].get_xdata() - 1, 2.5**2 / 2
    cp, shear = 4 * x**2 - 3, VISCOSITY * 4 * 2.5 * 2 * x * np.sqrt(1 - x**2)
    truths = (cp, shear / dynamic) if "speed" in forces else (7 + dynamic * cp, shear)
    for axes, truth in zip(panels, truths, strict=False):
        np.testing.assert_allclose(axes.lines[0].get_ydata(), truth, atol=0.01)


def scored(names, train, test, suspects=()):
    """Return a summary in which the model's error is a hundredth of the first parameter, its snapshots and a model."""
    mesh, train, test = square(2), np.array(train, float), np.array(test, float)
    snapshots = Snapshots(
        mesh, names, train, ("u",), (2 + np.sin(train.sum(axis=1, keepdims=True) * mesh.points[:, 0]))[..., None]
    )
    errors = {"linear": test[:, 0] / 10, "registered": test[:, 0] / 100}
    summary = {
        "errors_by_snapshot": {"parameters": test.tolist(), "over_variation": errors},
        "suspects": [{"row": row} for row in suspects],
        "snapshots": {"test": len(test)},
        "falls_back_to_linear": False,
    }
    return summary, snapshots, unregistered(snapshots)


def lines(axes, label):
    return [line.get_xydata().tolist() for line in axes.lines if line.get_label() == label]


def test_two_parameters_give_a_map_with_the_training_and_the_suspect_snapshots():
    rows, tests = list(product([1, 2, 3], [4, 5, 6])), [[1.5, 4.5], [2.5, 5.2]]
    summary, train, model = scored(("$a", "b"), rows, tests, [5])
    axes = drawn("error_over_parameters", summary, train, model).axes[1]
    estimate, discs = axes.collections
    assert (discs.get_offsets().tolist(), discs.get_array().tolist()) == (tests, [0.015, 0.025])
    assert lines(axes, "training snapshot") == [list(map(list, rows))]
    assert lines(axes, "suspect snapshot") == [[[2, 6]]]
    assert estimate.get_coordinates()[0, -1].tolist() == [3, 4]
    expected = model.estimates(model.box.to_unit(estimate.get_coordinates()[7, 20]))["over_variation"]["domain"]
    assert estimate.get_array()[7, 20] == pytest.approx(expected)


def test_more_parameters_get_a_plot_each():
    summary, train, model = scored(tuple("abcd"), list(product([1, 3], repeat=4)), [[2, 1.1, 1.2, 1.3]], [1])
    panels = drawn("error_over_parameters", summary, train, model).axes
    assert [lines(axes, "registered") for axes in panels] == [[[[value, 0.02]]] for value in (2, 1.1, 1.2, 1.3)]
    assert [lines(axes, "suspect snapshot")[0][0][0] for axes in panels] == [1, 1, 1, 3]


def test_each_fields_error_against_time_has_a_labelled_line_for_each_run():
    tests = [[2, 0.3], [1, 0.3], [2, 0.1], [1, 0.1]]
    summary, train, _ = scored(("Ma", "time"), list(product([1, 2, 3], [0, 0.2, 0.4])), tests)
    sizes = summary["errors_by_snapshot"]["over_variation"]
    by_field = {rom: {"p": own, "$T": np.multiply(own, 2)} for rom, own in sizes.items()}
    summary["errors_by_snapshot"]["fields_over_variation"] = by_field
    axes, other = (figure := drawn("error_over_time", summary, train)).axes
    assert (axes.get_title(), other.get_title(), lines(other, "registered")[0][0]) == ("p", r"\$T", [0.1, 0.02])
    assert [text.get_text() for text in figure.legends[0].texts][-2:] == ["Ma = 1", "Ma = 2"]
    assert lines(axes, "registered") == [[[0.1, 0.01], [0.3, 0.01]], [[0.1, 0.02], [0.3, 0.02]]]
    assert {"1%", "10%"} <= {label.get_text() for label in axes.get_yticklabels()}


def test_predicted_against_true_has_outputs_first_and_nothing_constant_or_twice():
    def values(truth, miss):
        return {"values": {"truth": truth, "linear": [2, 3, 4], "registered": [miss + (v or 0) for v in truth]}}

    quantities = {
        "force_x_wall": values([1, 2, 3], 0.25),
        "friction_x_wall": values([0, 0, 0], 0),
        "shock_x_wall": values([5, None, 6], 0.5),
        "CLp_wall": values([1, 2, 4], 0.125),
        "CL_wall": values([1, 2, 4], 0.125),
        "$lift": values([7, 8, 9], 1),
    }
    summary = {"quantities": quantities, "outputs": ["$lift"], "falls_back_to_linear": False}
    panels = drawn("quantities", summary).axes
    names, errors = zip(*(axes.get_title().split("\n") for axes in panels), strict=True)
    assert names == (r"\$lift", "CL_wall", "shock_x_wall", "force_x_wall")
    assert errors[2] == "absolute error up to 0.5"
    assert (lines(panels[0], "registered"), lines(panels[0], "linear")) == ([[[7, 8], [8, 9], [9, 10]]], [])
    assert lines(panels[3], "linear") == [[[1, 2], [2, 3], [3, 4]]]
