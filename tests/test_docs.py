"""The manual's links, pages, names and figures, against what is really there."""

import inspect
import json
import re
from decimal import Decimal
from pathlib import Path
from pkgutil import iter_modules, resolve_name

import numpy as np
import pytest
import yaml

import compomap
from compomap.maps.domain_map import DomainMap
from compomap.mesh.mesh import Mesh

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
INTERNAL = {
    "phi.locate",
    "mesh.sizes",
    "mesh.is_planar",
    "mesh.labels",
    "mesh.neighbours",
    "mesh.outline",
    "mesh.boundary",
    "mesh.moved_to",
}


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def prose(page):
    return re.sub(r"```.*?```", "", read(page), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_relative_link_and_anchor_resolves():
    links = [
        (page, link) for page in [ROOT / "README.md", *PAGES] for link in re.findall(r"\]\(([^):]+)\)", prose(page))
    ]
    broken = []
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{page.name}: {link}")
    assert len(links) > len(PAGES)
    assert broken == []


def test_the_readmes_table_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\) \|", read("README.md"), re.MULTILINE)
    assert sorted(ROOT / page for page in listed) == sorted(PAGES)


def test_the_reference_results_stay_under_5_mb():
    assert 0 < sum(file.stat().st_size for file in (ROOT / "results/reference").iterdir()) < 5e6


def test_the_citation_is_of_this_version():
    assert yaml.safe_load(read("CITATION.cff"))["version"] == compomap.__version__


def arguments(member):
    """Returns them as the page writes them, without types and `self`; nothing for what is not a function."""
    if not inspect.isfunction(member):
        return ""
    parameters = inspect.signature(member).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters if each.name != "self"]))


@pytest.mark.slow
def test_the_api_page_has_every_public_name_with_its_signature():
    members = {f"compomap.{name}": getattr(compomap, name) for name in compomap.__all__}
    members |= {"phi": DomainMap.__call__} | {f"mesh.{name}": None for name in Mesh.__dataclass_fields__}
    for owner, kind in {"model": compomap.Model, "phi": DomainMap, "mesh": Mesh}.items():
        members |= {f"{owner}.{name}": member for name, member in vars(kind).items() if not name.startswith("_")}
    real = {name + arguments(member) for name, member in members.items() if name not in INTERNAL}
    # A name is declared at the start of a line, or of a table's row.
    declared = re.findall(r"^(?:\| )?`((?:(?:compomap|model|mesh)\.|phi\b)[^`]*)`", prose("docs/api.md"), re.MULTILINE)
    assert set(declared) == real


@pytest.mark.slow
@pytest.mark.parametrize("page", ["api.md", "optimisation.md"])
def test_the_examples_print_what_their_comments_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = "".join(re.findall(r"```python\n(.*?)```", read(f"docs/{page}"), re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


def test_every_function_that_the_docs_cite_exists():
    """A citation has a package, a module and a name. Settings and JSON keys, such as `rom.blend`, have two parts."""
    packages = "|".join(module.name for module in iter_modules(compomap.__path__) if module.ispkg)
    names = {name for page in PAGES for name in re.findall(rf"`((?:{packages})(?:\.\w+){{2,}})`", prose(page))}
    assert len(names) > 20
    for name in sorted(names):
        resolve_name(f"compomap.{name}")


def row(page, label):
    """Returns the filled cells that follow `label` in a table."""
    (cells,) = re.findall(rf"^\| {re.escape(label)}[^|]*\|(.*)", read(page), re.MULTILINE)
    return cells.replace("|", " ").split()


def is_rounded(printed, value):
    digits = Decimal(printed)
    return Decimal(value).quantize(digits) == digits


@pytest.fixture
def reference():
    return json.loads(read("results/reference/summary.json"))


def on_domain_and_blade(reference, rom):
    errors = reference["errors"][rom]
    return np.array([errors["domain"], errors["boundaries"]["blade"]])


@pytest.mark.parametrize(("label", "rom"), [("The paper's method", "paper"), ("The default", "registered")])
def test_the_printed_gains_and_errors_are_those_of_the_reference_summary(reference, label, rom):
    linear, errors = on_domain_and_blade(reference, "linear"), on_domain_and_blade(reference, rom)
    printed = row("README.md", label) + row("docs/ls89.md", label) + row("docs/ls89.md", "Linear ROM")
    pairs = zip(printed, [*linear / errors, *errors, *linear / errors, *linear], strict=True)
    assert [(text, value) for text, value in pairs if not is_rounded(text, value)] == []


def test_the_readmes_prose_agrees_with_the_reference_summary(reference):
    text = " ".join(read("README.md").split())
    for key, word in {"train": "training", "test": "test"}.items():
        assert f" {reference['snapshots'][key]} {word} simulations" in text
    assert is_rounded(re.search(r"On the inlet,.*? (\d+\.\d+)", text)[1], reference["gains"]["boundaries"]["inlet"])


def test_the_table_of_constants_has_their_values():
    def numbers(value):
        parts = value.items() if isinstance(value, dict) else value
        return [number for part in parts for number in numbers(part)] if isinstance(value, dict | tuple) else [value]

    rows = re.findall(r"^\| `([\w.]+\.[A-Z_]+)` \| ([^|]+) \|", read("docs/method.md"), re.MULTILINE)
    assert 0 < len(rows) <= 60
    for name, text in rows:
        assert list(map(float, re.split(r"[:;, ]+", text))) == numbers(resolve_name(f"compomap.{name}")), name
