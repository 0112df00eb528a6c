"""Run the parts that are named, or all. Store their figures, and rewrite their tables in docs/performance.md."""

import json
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks import ROOT, THREAD_LIMITS
from benchmarks.markdown import between_markers
from benchmarks.parts import PARTS, run_part
from benchmarks.tables import origin, section

FIGURES = ROOT / "results/bench/figures.json"
PAGE = ROOT / "docs/performance.md"


def main(names: list[str]) -> None:
    """Each part has a new process, which reads the limits on threads, and holds no memory of another part."""
    if unknown := [name for name in names if name not in PARTS]:
        sys.exit(f"There is no part {unknown[0]!r}. The parts are {', '.join(PARTS)}.")
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    FIGURES.parent.mkdir(parents=True, exist_ok=True)
    records = []
    for name in names or PARTS:
        log = FIGURES.with_name(f"{name}.log")
        print(f"Measuring {name}, with its log in {log.relative_to(ROOT)}", flush=True)
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            record = pool.submit(run_part, name, log).result()
        stored = json.loads(FIGURES.read_text(encoding="utf-8")) if FIGURES.exists() else {}
        FIGURES.write_text(json.dumps(stored | {name: record}, indent=2) + "\n", encoding="utf-8")
        _publish(name, section(name, record["figures"]))
        records.append(record)
    if names:  # the page's sentence speaks for the other parts too
        print(origin(records))
    else:
        _publish("origin", origin(records))


def _publish(marker: str, text: str) -> None:
    PAGE.write_text(between_markers(PAGE.read_text(encoding="utf-8"), marker, text), encoding="utf-8")
    print(f"\n{text}\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
