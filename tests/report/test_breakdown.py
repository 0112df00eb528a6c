"""The paper's errors, in the form in which they are written."""

import numpy as np
import pytest

from compomap.report.breakdown import absolute, absolute_errors
from compomap.validation.scoring import Errors
from compomap.validation.verdict import percent
from synthetic import square


def test_one_form_for_each_kind_of_error():
    written = [percent(error) for error in (0, 1e-9, 1.515e-6, 0.02, 0.534, 17.3, None)]
    assert written == ["0%", "<0.00001%", "0.00015%", "2%", "53%", "1700%", "n/a"]
    assert [absolute(error) for error in (643.2, 0.01234, 7.08e-5, None)] == ["640", "0.012", "7.1e-05", "n/a"]


def test_on_a_wall_that_is_all_but_dry_the_error_is_absolute():
    mesh, truths = square(2).moved_to(4 * square(2).points), np.array([[2, 2, 1e-9], [2, 2, 1]])[..., None]
    sizes, squares = np.array([16, 4, 4])[:, None], np.full((2, 3, 1), 0.02**2)
    errors = Errors(squares, squares[:, None] * sizes, truths**2 * sizes, 0, ("wall", "lid"), ("u",), np.zeros(1, int))
    assert absolute_errors({"linear": errors, "registered": errors}, mesh) == {
        "boundaries": {"lid": pytest.approx({"linear": 0.02, "registered": 0.02, "scale": 2})},
        "fields": {},
    }
