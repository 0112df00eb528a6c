"""The layout of docs/architecture.md."""

import ast
import re

from synthetic import ROOT

PACKAGE = ROOT / "src/compomap"
ORDER = "cli model report cases runner study io surrogate validation quantities rom registration maps"
ORDER += " data fem mesh regression numerics sections compiled arrays errors"
"""Each may import only itself and those after it."""


def imports(file):
    """Yield the modules of ours that a file imports, within its functions too."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        names = [alias.name for alias in getattr(node, "names", ()) if isinstance(alias, ast.alias)]
        for name in [f"{node.module}.{name}" for name in names] if isinstance(node, ast.ImportFrom) else names:
            assert not getattr(node, "level", 0), f"{file} has a relative import"
            if name.startswith("compomap.") and name != "compomap.__version__":
                yield name.removeprefix("compomap.")
            assert name.partition(".")[0] != "snakemake", f"{file} imports Snakemake"


def sources(*tops):
    return [file for top in tops for file in list((PACKAGE / top).rglob("*.py")) or [PACKAGE / f"{top}.py"]]


def test_every_import_runs_down_the_order():
    order = ORDER.split()
    assert {file.relative_to(PACKAGE).parts[0].removesuffix(".py") for file in PACKAGE.rglob("*.py")} == {
        *order,
        "__init__",
    }
    upward = [
        (file.relative_to(PACKAGE).as_posix(), name)
        for level, top in enumerate(order)
        for file in sources(top)
        for name in imports(file)
        if name.partition(".")[0] not in order[level:]
    ]
    assert upward == []


def test_registration_and_the_rom_know_no_kind_of_map():
    reached = {
        name for file in sources("registration", "rom", "validation", "surrogate", "model") for name in imports(file)
    }
    assert {name.split(".")[1] for name in reached if name.startswith("maps.")} == {"space", "domain_map"}


def test_the_core_knows_nothing_of_blades():
    core = ORDER.split()[ORDER.split().index("runner") :]
    assert [file.name for file in sources(*core) if re.search("(?i)blade|ls89|pitch", file.read_text("utf-8"))] == []


def test_few_files_lie_at_the_top_and_the_tests_mirror_the_packages():
    assert len(list(PACKAGE.glob("*.py"))) <= 8
    folders = {file.parent.relative_to(ROOT / "tests") for file in (ROOT / "tests").rglob("test_*.py")}
    assert {str(folder) for folder in folders if not (PACKAGE / folder).is_dir()} == {"workflow"}
