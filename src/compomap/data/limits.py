"""The largest inputs that compomap accepts. They are far above real use, and stop a damaged header early."""

from compomap.errors import InputError

LIMITS = {"nodes": 50_000_000, "cells": 100_000_000, "fields": 1_000, "snapshots": 10_000, "parameters": 100}


def within_limit(source: object, count: int, what: str) -> int:
    """Return the `count` of `what` that `source` claims to hold, or refuse it."""
    if not 0 <= count <= LIMITS[what]:
        raise InputError(f"{source} claims {count:,} {what}, and compomap takes up to {LIMITS[what]:,}.")
    return count
