"""Text in the encodings that editors and spreadsheets save."""

from charset_normalizer import from_bytes

ENCODINGS = ["utf_8", "utf_16", "cp1252", "latin_1"]
"""The last takes any bytes, such as the five that Windows-1252 lacks."""


def decode(content: bytes) -> str:
    """Return the text in the first of the ENCODINGS that fits. UTF-16 needs its byte order mark."""
    # With a sample of one letter, no guess at the language can turn a valid "Δp" into Windows-1252.
    return str(
        from_bytes(
            content, steps=1, chunk_size=1, threshold=float("inf"), cp_isolation=ENCODINGS, preemptive_behaviour=False
        ).best()
    )
