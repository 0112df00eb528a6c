"""Decoding."""

import numpy as np
import pytest

from compomap.io.text import decode

WESTERN = "abc 019,;=\t\r\n°µ²½éèüÄßØ€\N{EN DASH}\N{NO-BREAK SPACE}"
OTHERS = "Δρστ壁面стена\N{MINUS SIGN}😀"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_random_text_comes_back_however_short_or_odd(rng, encoding):
    letters = list(WESTERN if encoding == "cp1252" else WESTERN + OTHERS)
    for length in np.repeat([0, 1, 2, 3, 8, 50, 3000], 60):
        text = "".join(rng.choice(letters, length))
        content = text.encode(encoding)
        is_utf8_too = encoding == "cp1252" and content.decode(errors="replace").encode() == content
        assert decode(content) == (content.decode() if is_utf8_too else text)


def test_bytes_that_are_in_no_encoding_leave_the_rest_readable():
    assert decode(b"% \x81\x8d\nNDIME= 2").splitlines()[-1] == "NDIME= 2"
