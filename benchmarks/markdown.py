"""Numbers and tables as Markdown, and their place in a page."""

from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table. Short rows end in empty cells."""
    lines = [f"| {' | '.join(map(str, [*row, *[''] * (len(header) - len(row))]))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def number(value: float) -> str:
    """Return three significant digits, such as 1,230 or 0.0123 or 1.23e-4."""
    mantissa, exponent = f"{value:.2e}".split("e")
    if int(exponent) < -2:
        return f"{mantissa}e{int(exponent)}"
    return f"{float(f'{value:.2e}'):,.{max(0, 2 - int(exponent))}f}"


def duration(seconds: float) -> str:
    """Return a time with its unit."""
    return f"{number(seconds)} s" if seconds >= 1 else f"{number(1000 * seconds)} ms"


def between_markers(page: str, name: str, text: str) -> str:
    """Put `text` in place of what stands between the lines `<!-- name -->` and `<!-- /name -->`."""
    before, start, rest = page.partition(f"<!-- {name} -->\n")
    _, end, after = rest.partition(f"<!-- /{name} -->")
    if not end:
        raise ValueError(f"The page lacks the markers <!-- {name} --> and <!-- /{name} -->.")
    return f"{before}{start}{text}\n{end}{after}"
