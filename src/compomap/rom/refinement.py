"""How fine the mesh of the mapped fields is. The workflow asks too, so this imports nothing."""

MOST_NODES_TO_REFINE = 250_000
"""Refining makes the mapped fields and their modes four times as large."""


def refinement_of(nodes: int, refinement: int | None) -> int:
    """Return the `refinement` that was asked for, or else the one that suits a mesh of so many `nodes`."""
    return int(nodes <= MOST_NODES_TO_REFINE) if refinement is None else refinement
