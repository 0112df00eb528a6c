"""Each part's figures as tables."""

from collections.abc import Sequence
from math import inf
from statistics import median
from textwrap import fill
from typing import Any

from benchmarks.markdown import duration, number, table


def section(name: str, figures: Any) -> str:
    """Return the tables of the part `name`."""
    writers: Any = {each.__name__: each for each in (solve, wing, accuracy, hard, syn, study, page, growth, steps)}
    writers |= {"growth_3d": growth, "large": large, "adapt": adapt}
    return writers[name](figures)


def origin(records: Sequence[dict[str, Any]]) -> str:
    """Return one sentence on where the `records` of one run of the benchmark were measured."""
    versions = {package: version for record in records for package, version in record["versions"].items()}
    listed = ", ".join(f"{package} {version}" for package, version in versions.items())
    return fill(f"Measured on {records[0]['hardware']}, with {listed}.", 120, break_on_hyphens=False)


def solve(figures: dict[str, Any]) -> str:
    """Registration and prediction against one solve."""
    times, count = figures["seconds"], figures["snapshots"]
    share, predictions = times["registration"] / times["solve"], times["solve"] / times["prediction"]
    rows = [
        [f"One cold solve by SU2 {figures['su2']}", duration(times["solve"])],
        [f"The registration of all {count} snapshots", duration(times["registration"]), f"{number(share)} of a solve"],
        ["One `predict`, with its proof", duration(times["prediction"]), f"{number(predictions)} times faster"],
    ]
    return table(["", "CPU time", "Against the solve"], rows)


def wing(figures: dict[str, Any]) -> str:
    """The wing's costs against one solve, and its gains."""
    times, gains = figures["seconds"], figures["gains"]
    steps = {
        f"The registration of all {figures['snapshots']} snapshots": "registration",
        "`fit`, with its search": "fit",
    }
    predictions = times["solve"] / times["prediction"]
    rows = [
        [f"One cold solve by SU2 {figures['su2']}", duration(times["solve"])],
        *(
            [label, duration(times[key]), f"{number(times[key] / times['solve'])} solves"]
            for label, key in steps.items()
        ),
        ["One `predict`, with its proof", duration(times["prediction"]), f"{number(predictions)} times faster"],
    ]
    return (
        table(["", "CPU time", "Against the solve"], rows)
        + "\n\n"
        + table(["", "Domain", "Wing", "Skin alone"], [["Gain over SciPy's best RBF", *map(number, gains.values())]])
    )


def accuracy(surrogates: list[dict[str, Any]]) -> str:
    """The surrogates' errors and times, and the best errors in each peer's grid."""
    rows = [
        [
            row["name"],
            *map(number, row["errors"]),
            duration(row["build"]),
            duration(row["prediction"]),
            ", ".join(map(number, row.get("hindsight", ()))),
        ]
        for row in surrogates
    ]
    return table(["", "E_max, domain", "E_max, blade", "Build", "Prediction", "In hindsight"], rows)


def hard(cases: list[dict[str, Any]]) -> str:
    """A column for each case: the surrogates' errors, and the gain over the better peer, which may be below 1."""
    columns = []
    for case in cases:
        errors = case["errors"]
        cells = {name: f"{number(each['mean'])} ({number(each['largest'])})" for name, each in errors.items()}
        peer = min(each["mean"] for name, each in errors.items() if not name.startswith("compomap"))
        cells["Gain over the better peer"] = number(peer / errors["compomap"]["mean"])
        cells["`fit`: CPU time, peak memory"] = f"{duration(case['seconds'])}, {number(case['megabytes'])} MB"
        columns.append(cells)
    header = ["Mean error (largest)", *(f"{case['case']}, {case['train']:,} + {case['test']:,}" for case in cases)]
    return table(header, [[label, *(cells[label] for cells in columns)] for label in columns[0]])


def syn(figures: dict[str, Any]) -> str:
    """The maps' costs and qualities."""
    rows = [
        [
            row["name"],
            duration(row["seconds"]),
            f"{row['template']:.0%}",
            f"{row['trend']:.0%}",
            number(row["drift"]),
            f"{row['cells']:,}",
        ]
        for row in figures["rows"]
    ]
    return (
        table(["", "CPU time a snapshot", "Template misfit", "Trend misfit", "Wall drift", "Folded cells"], rows)
        + f"\n\nThe images have {figures['size']} by {figures['size']} pixels. {len(figures['trials'])} settings were "
        f"tried on {len(figures['tried'])} snapshots, and the table is of {len(figures['scored'])} others."
    )


def study(figures: dict[str, float]) -> str:
    """The study's wall times."""
    labels = {"shipped": "`make study`, one job a snapshot", "shared": "With `--config batch=null`"}
    rows = [[label, duration(figures[kind])] for kind, label in labels.items()]
    return table(["", f"Wall time on {figures['cores']} cores"], rows)


def page(figures: dict[str, Any]) -> str:
    """The report's size, and its explorer's speed and distance from the model."""
    rows = [
        ["Size", f"{number(figures['bytes'] / 1e6)} MB"],
        ["Opening, until the first picture", duration(figures["opening"])],
        *([label, f"{usual:.0f} ms ({slow:.0f})"] for label, (usual, slow) in figures["frames"].items()),
        ["Distance from `model.predict`, over the linear ROM's", number(figures["distance"])],
    ]
    return table(["", "In Chromium {}, {} x {}".format(figures["browser"].split(".")[0], *figures["window"])], rows)


def growth(cases: list[dict[str, Any]]) -> str:
    """Time and memory at each size."""
    rows = [
        [
            case["case"],
            f"{case['nodes']:,}",
            f"{case['snapshots']:,}",
            number(case["gain"]),
            duration(case["seconds"]),
            f"{number(case['megabytes'])} MB",
        ]
        for case in cases
    ]
    return table(["", "Nodes", "Snapshots", "Gain", "CPU time", "Peak memory"], rows)


def large(case: dict[str, Any]) -> str:
    """The wall time and the memory of a large run."""
    row = [
        f"{case['nodes']:,}",
        number(case["gain"]),
        f"{case['wall'] / 60:.0f} min",
        f"{number(case['megabytes'])} MB",
    ]
    return table(["`compomap run`, hexahedra", "Gain", "Wall time", "Peak memory"], [row])


def steps(cases: list[dict[str, Any]]) -> str:
    """Time and memory for each number of steps."""
    rows = [
        [f"{case['steps']:,}", number(case["error"]), duration(case["seconds"]), f"{number(case['megabytes'])} MB"]
        for case in cases
    ]
    return table(["Steps", "Error", "CPU time", "Peak memory"], rows)


def adapt(figures: dict[str, Any]) -> str:
    """The runs that each design needs, by seed and as their median."""

    def text(runs: float) -> str:
        return number(runs) if runs < inf else "not reached"

    needed = {name: [each or inf for each in own] for name, own in figures["runs"].items()}
    rows = [[name, ", ".join(map(text, own)), text(median(own))] for name, own in needed.items()]
    return table([f"Runs for an error of {number(figures['goal'])}", "By seed", "Median"], rows)
