"""The manual's links and its list of pages, the API page, and the library's layers, against what is really there."""

import ast
import inspect
import re

import yaml

import compomap
from compomap.maps.planar.compositional import DomainMap
from compomap.mesh.mesh import Mesh
from synthetic import ROOT

PAGES = [ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
INTERNAL = {"phi.locate", "mesh.areas", "mesh.neighbours", "mesh.outline", "mesh.boundary", "mesh.moved_to"}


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


def test_the_api_page_has_every_public_name_with_its_signature():
    members = {f"compomap.{name}": getattr(compomap, name) for name in compomap.__all__}
    members |= {"phi": DomainMap.__call__} | {f"mesh.{name}": None for name in Mesh.__dataclass_fields__}
    for owner, kind in {"model": compomap.Model, "phi": DomainMap, "mesh": Mesh}.items():
        members |= {f"{owner}.{name}": member for name, member in vars(kind).items() if not name.startswith("_")}
    real = {name + arguments(member) for name, member in members.items() if name not in INTERNAL}
    # A name is declared at the start of a line, or of a table's row.
    declared = re.findall(r"^(?:\| )?`((?:(?:compomap|model|mesh)\.|phi\b)[^`]*)`", prose("docs/api.md"), re.MULTILINE)
    assert set(declared) == real


def test_the_api_pages_examples_print_what_their_comments_say(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = "".join(re.findall(r"```python\n(.*?)```", read("docs/api.md"), re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


def test_imports_run_the_way_that_the_architecture_says():
    table = read("docs/architecture.md").split("## The library's layers")[1].split("\n## ")[0]
    rows = re.findall(r"^\| [^|]+ \| (`.*?`) \|", table, re.MULTILINE)
    level = {name: k for k, row in enumerate(rows) for name in re.findall(r"`(\w+)`", row)}
    package, upward = ROOT / "src/compomap", set()
    for name in level:
        for file in list((package / name).rglob("*.py")) or [package / f"{name}.py"]:
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                imported = isinstance(node, ast.ImportFrom) and re.match(r"compomap\.(\w+)", node.module)
                if imported and level.get(imported[1], 0) > level[name]:
                    upward.add((file.relative_to(package).as_posix(), imported[1]))
    assert upward == {("rom/model.py", "io")}
