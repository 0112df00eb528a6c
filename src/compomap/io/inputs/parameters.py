"""Which columns of numbers are parameters."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.account import Account
from compomap.data.limits import within_limit
from compomap.data.shapes import SHAPE
from compomap.errors import InputError
from compomap.regression.folds import TIME

FEWEST_SNAPSHOTS = 3
INDEX = re.compile(
    r"[%#]?(run|case|sim(ulation)?|sample|snapshot|design|eval(uation)?|job|row|test|exp(eriment)?)?[\W_]*(id|idx|index|no|nr|num(ber)?)?\W*"
    r"|unnamed: \d+",
    re.IGNORECASE,
)
RESULT = re.compile(
    r"(response|obj)_fn.*|c_?([ldfp]|m_?[xyz]?|f_?[xyz]|d_?[pfv])|l[/_]?d|(n_?|num_?)?iter(ation)?s?|n_?steps|elapsed.*|.*(wall|cpu|run|solve|clock)[\W_]?time.*"
    r"|.*(lift|drag|force|thrust|torque|efficiency|loss|residual|converged|objective|nusselt|strouhal|pressure[\W_]?drop).*",
    re.IGNORECASE,
)
"""Names under which solvers report."""
ADVICE = "List results under `outputs` to have them predicted, or the true parameters under `parameters`."
SWITCHES = {"false": 0.0, "true": 1.0, "no": 0.0, "yes": 1.0, "off": 0.0, "on": 1.0}
NOTES = re.compile(
    r"status|state|notes?|comments?|remarks?|user|author|host|node|machine|date|converged", re.IGNORECASE
)
"""Columns of these names say how a run went, and not what it was."""
DEPENDENT = 1e-4
"""A column follows from others if they give it to this fraction of its range, which allows for rounded digits."""


def require_enough(source: object, count: int) -> None:
    """Refuse too few or too many training snapshots."""
    if within_limit(source, count, "snapshots") < FEWEST_SNAPSHOTS:
        raise InputError(f"{source} lists {count} training snapshots, and at least {FEWEST_SNAPSHOTS} are needed.")


def choose_parameters(
    source: object,
    columns: Mapping[str, Floats],
    train: Bools,
    listed: bool,
    runs: Ints,
    times: Floats | None = None,
    has_shape: bool = False,
) -> tuple[dict[str, Floats], dict[str, str]]:
    """Return the `columns` that are parameters, and why each other is none.

    They have a value for each snapshot, which is of one of the `runs`, and may have one of `times`. Of columns that
    the user `listed`, only constant ones are dropped. If the shape is an input, a last column numbers the runs for it.
    """
    if times is not None and TIME in columns:
        raise InputError(f"{source} has a column {TIME!r}, and `times` adds a parameter of that name. Rename it.")
    within_limit(source, len(columns), "parameters")
    timed = {} if times is None else {TIME: times}
    columns = {name: without_round_off(values) for name, values in {**columns, **timed}.items()}
    ignored = {name: "it is constant" for name, values in columns.items() if np.ptp(values[train]) == 0}
    for name in ignored:
        if np.ptp(columns[name]) > 0:
            raise InputError(f"{source}: the parameter {name!r} varies in the test rows alone.")
    if len(ignored) == len(columns) and not has_shape:
        raise InputError(f"{source} has no column of numbers that varies, so there is no parameter.")
    varying = [name for name in columns if name not in ignored and name not in timed]
    one_a_run = np.flatnonzero(train)[np.unique(runs[train], return_index=True)[1]]
    counters = [name for name in varying if not listed and _numbers_the_runs(name, columns[name][one_a_run])]
    if len(counters) < len(varying) or has_shape:
        ignored |= dict.fromkeys(counters, "it only numbers the runs")
    kept: dict[str, Floats] = {}
    for name in [name for name in varying if name not in ignored]:
        if not listed and (basis := _follows_from(columns[name], kept)):
            ignored[name] = f"it is a linear function of {', '.join(basis)}"
        else:
            kept[name] = columns[name]
    results = [name for name in kept if RESULT.fullmatch(name)] + _after_a_grid(
        {n: v[one_a_run] for n, v in kept.items()}
    )
    if not listed and 0 < len(set(results)) < len(kept) + has_shape:
        named = ", ".join(name for name in kept if name in results)
        raise InputError(f"{source}: these columns look like results, and not like parameters: {named}. {ADVICE}")
    kept |= {name: columns[name] for name in timed if name not in ignored}
    return kept | ({SHAPE: runs * 1.0} if has_shape else {}), ignored


def as_switch(cells: Sequence[str]) -> Floats | None:
    """Return a column of True and False, or the like, as 1 and 0."""
    words = [cell.strip().lower() for cell in cells]
    return np.array([SWITCHES[word] for word in words]) if SWITCHES.keys() >= set(words) else None


def require_no_kinds(source: object, name: str, cells: Sequence[str]) -> None:
    """Refuse a column of a few repeated words. It may tell kinds of run, which one model would mix."""
    words = dict.fromkeys(cells)
    are_words = all(re.search(r"[^\W\d]", word) and not re.search(r"\d[-/:]\d", word) for word in words)
    if are_words and 1 < len(words) <= len(cells) / 2 and not NOTES.fullmatch(name):
        raise InputError(
            f"{source}: the column {name!r} has the words {', '.join(list(words)[:5])}, so the runs may be of several "
            "kinds. Write numbers for them, or fit each kind by itself, or leave it out by listing the `parameters`."
        )


def column_account(ignored: Mapping[str, str]) -> Account:
    """Return the entries of the columns that are no parameters."""
    return {f"the column {name!r}": why for name, why in ignored.items()}


def doubts_about(parameters: Mapping[str, Floats]) -> list[str]:
    """Say if there are too many `parameters`."""
    count, runs = len(parameters), len(next(iter(parameters.values())))
    return [f"{runs} training runs are too few for {count} parameters. Add runs. {ADVICE}"] * (runs < 2 * count)


def _after_a_grid(columns: Mapping[str, Floats]) -> list[str]:
    """Return the columns beside two or more that form a full grid, which leaves them nothing to choose."""
    levels = {name: len(np.unique(values)) for name, values in columns.items()}
    gridded, runs = sorted(columns, key=levels.__getitem__), len(next(iter(columns.values()), ()))
    for count in range(2, len(columns)):
        rows = np.column_stack([columns[name] for name in gridded[:count]])
        if runs == len(np.unique(rows, axis=0)) == np.prod([float(levels[name]) for name in gridded[:count]]):
            return [name for name in gridded[count:] if 2 * levels[name] > runs]
    return []


def without_round_off(values: Floats) -> Floats:
    """Give one value, the first, to all that differ only by round-off, in single precision too."""
    order = np.argsort(values, kind="stable")
    sizes = np.abs(values[order])
    slack = np.minimum(2e-7 * sizes[1:], 1e-4 * np.ptp(values)) + 1e-14 * sizes.max()
    levels = np.empty(len(values), int)
    levels[order] = np.concatenate([[0], np.cumsum(np.diff(values[order]) > slack)])
    return values[first_equal(levels)]


def first_equal(rows: Floats | Ints) -> Ints:
    """Return for each of `rows` the index of the first that equals it."""
    _, firsts, groups = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return firsts[groups]


def _numbers_the_runs(name: str, values: Floats) -> bool:
    return bool(INDEX.fullmatch(name) and np.all(values % 1 == 0) and len(np.unique(values)) == len(values))


def _follows_from(values: Floats, others: Mapping[str, Floats]) -> list[str]:
    """Return one of the `others`, or all, if `values` are a linear function of them and not for want of rows."""
    for names in [*([name] for name in others), list(others)]:
        if 0 < len(names) < len(values) - 1:
            table = np.column_stack([values, *(others[name] for name in names)])
            table = (table - table.mean(axis=0)) / np.ptp(table, axis=0)
            if np.abs(table[:, 1:] @ np.linalg.lstsq(table[:, 1:], table[:, 0])[0] - table[:, 0]).max() < DEPENDENT:
                return names
    return []
