"""What `make bench` measures. docs/performance.md says how, and holds the tables."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
THREAD_LIMITS = tuple(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"))
