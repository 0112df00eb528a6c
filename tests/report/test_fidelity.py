"""The page of a fitted model against `predict`: it may differ by no more than the model's own error."""

import numpy as np
import pytest
import transients
import travelling
from scipy.stats import qmc

import compomap
from benchmarks.browser import fidelity, move_slider, opened, settle
from synthetic import grid

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

MESH = grid(60, 10, lambda s, t: (s, 0.3 * t))


def common_frame():
    def front(points, mu):
        return np.tanh((points[:, 0] - 0.5 - 0.2 * mu - 0.1 * mu**2 * points[:, 1]) / 0.03)

    return travelling.fit(front, MESH, rom={"local": False}), lambda row: front(MESH.points, *row)


def local_frames():
    def pool(speed, power):
        x, y = MESH.points.T
        return (1 + power) * np.exp(-(((x - 0.2 - 0.6 * speed) / (0.04 + 0.03 * power)) ** 2) - (y / 0.15) ** 2)

    rows = np.array([(speed, power) for speed in np.linspace(0, 1, 6) for power in (0, 0.5, 1)])
    parameters = dict(zip(("speed", "power"), rows.T, strict=True))
    fields = {"u": np.array([pool(*row) for row in rows])}
    return compomap.fit(fields, parameters, (MESH.points, MESH.cells), **travelling.LOCAL), lambda row: pool(*row)


def clocks():
    model = transients.fit(transients.ignition, np.linspace(0, 10, 41), rom={"fall_back": True})
    assert model._rom.series.clock
    return model, lambda row: transients.ignition(*row)


def seven_shape_parameters():
    def shape(row):
        x, y = MESH.points.T
        y = y * (1 + 0.1 * np.sin(np.pi * np.outer(x, np.arange(1, 8))) @ (row - 0.5) / 3)
        return {
            "x": x,
            "y": y,
            "u": np.tanh((x - 0.5 - 0.25 * np.sin(2 * (row - 0.5) @ np.linspace(1, 0.2, 7))) / 0.03),
        }

    rows = qmc.LatinHypercube(7, rng=0).random(40)
    fields = {name: np.array([shape(row)[name] for row in rows]) for name in "xyu"}
    parameters = {f"d{k}": column for k, column in enumerate(rows.T)}
    return compomap.fit(fields, parameters, (MESH.points, MESH.cells), maps={"kind": "flow"}), lambda row: shape(row)[
        "u"
    ]


@pytest.mark.parametrize("make", [common_frame, local_frames, clocks, seven_shape_parameters])
def test_the_picture_is_the_models_and_says_how_nearly(browser, tmp_path, rng, make):
    model, truth = make()
    model.report(tmp_path / "report.html")
    distances, errors = [], []
    with opened(browser, tmp_path / "report.html") as page:
        page.click("#whole")
        for _ in range(6):
            for k in range(len(model.parameters)):
                slider = page.locator(f"#slider{k}")
                move_slider(
                    page, k, round(rng.uniform(*(float(slider.get_attribute(end)) for end in ("min", "max"))), 3)
                )
            row = page.evaluate("explorer.state.parameters")
            predicted = model.predict(dict(zip(model.parameters, row, strict=True))).u.values
            distances.append(page.evaluate("[...explorer.values.registered]") - predicted)
            errors.append(predicted - truth(np.array(row)))
        stated = fidelity(page)
    distance, error = (np.sqrt(np.mean(np.square(each))) for each in (distances, errors))
    assert distance < error
    assert distance < 4 * stated[0]
    assert error / 4 < stated[1] < 4 * error


def test_set_values_step_by_the_keys_and_time_plays_forwards(browser, tmp_path, monkeypatch):
    monkeypatch.setattr("compomap.report.explorer.export._is_faithful", lambda *_: False)
    clocks()[0].report(tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        assert "set values" in " ".join(page.inner_text("#accuracy").split())
        move_slider(page, 1, 0.01)
        page.press("#slider1", "ArrowRight")
        settle(page)
        times = sorted({row[1] for row in page.evaluate("explorer.model.data.setValues")})
        assert page.evaluate("explorer.state.parameters")[1] == times[1]
        play = "explorer.state.sweep = {index: 1, phase: 1.1, start: performance.now()}; explorer.advanceSweep();"
        assert page.evaluate(f"{play} explorer.state.parameters[1]") == pytest.approx(1, abs=0.3)
