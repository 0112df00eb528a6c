"""The diagrams of docs/architecture.md, against the real workflow."""

import os
import re
from types import SimpleNamespace

import pytest
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, ResourceSettings

from compomap.registration.settings import GreedySettings
from synthetic import ROOT, write_study

pytestmark = pytest.mark.slow


def drawn_graph():
    """Returns the diagrams' nodes and arrows. Each node is declared on a line of its own, before the arrows."""
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    diagrams = "".join(re.findall(r"```mermaid\n(.*?)```", page, re.DOTALL))
    nodes, arrows = set(), set()
    for line in map(str.strip, diagrams.splitlines()):
        ends = [end.split(" & ") for end in re.split(r" --+>(?:\|.*?\|)? ", line)]
        if len(ends) > 1:
            arrows |= {(a, b) for k in range(len(ends) - 1) for a in ends[k] for b in ends[k + 1]}
        elif (node := re.fullmatch(r"(\w+)([\[{(].*[\]})])?(:::\w+)?", line)) and line != "end":
            nodes.add(node[1])
    return nodes, arrows


def node_of(rule):
    return "draw_figure" if rule.script.endswith("draw_figure.py") else rule.name


def real_graph(config, targets, **changes):
    """Follows the files back from the `targets`. Returns all the rules with a script, and the edges that were met."""
    with SnakemakeApi() as api:
        settings = ConfigSettings(changes, configfiles=[config])
        workflow = api.workflow(ResourceSettings(cores=1), settings, snakefile=ROOT / "Snakefile")._workflow
        # Nothing has run, so the checkpoint is stood in for: the greedy loop ends after three sweeps.
        names = workflow.globals
        checkpoint = SimpleNamespace(get=lambda sweep: SimpleNamespace(output=[names["SWEEP"].format(sweep=sweep)]))
        names["checkpoints"] = SimpleNamespace(compress_maps=checkpoint)
        names["netcdf"] = SimpleNamespace(read=lambda *_: {"targets": None})
        names["netcdf"].attributes_of, names["read_json"] = lambda _: {}, lambda _: {"settings": {}}

        rules = [rule for rule in workflow.rules if rule.script]
        jobs, seen, edges = [(workflow.get_rule(target), {}) for target in targets], set(), set()
        for reader, wildcards in jobs:
            for file in reader.expand_input(wildcards)[0]:
                for writer in [rule for rule in rules if rule.is_producer(file)]:
                    if reader.script:
                        edges.add((node_of(writer), node_of(reader)))
                    if file not in seen:
                        seen.add(file)
                        jobs.append((writer, writer.get_wildcards(file)))
        return set(map(node_of, rules)), edges


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    """The union of a study with test rows and every option, of one without, and of one with shapes and kept maps."""
    tested, untested = (write_study(tmp_path_factory.mktemp("study"), 8, 2) for _ in range(2))
    table = untested.with_name("runs.csv")
    table.write_text(table.read_text().replace(",test", ",train"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tested.parent)
        patch.setattr(os, "environ", dict(os.environ))  # the workflow sets some
        os.environ["COMPOMAP_PART_MB"] = "0"
        patch.setattr(GreedySettings, "ends_after", lambda _, sweep, *rest: sweep == 3)
        patch.setattr("compomap.cases.ls89.taps.read_taps", lambda *_: None)
        nodes, edges = real_graph(
            tested,
            ["all", "tune", "animation", "learning_curve", "solve_ls89", "solve_wing", "solve_wake", "experiment"],
            objective={"xi": None},
            paper={"compare": True},
            rom={"local": True},
            tuning={"grid": {"objective.xi": [1e-4, 1e-3]}},
            experiment={"mach": 0.84, "measurements": "taps.csv"},
        )
        more_nodes, more_edges = real_graph(untested, ["all", "tune"], objective={"xi": None})
        patch.setattr("compomap.runner.folder.reference_of", lambda _, files: files[0])
        patch.setattr("compomap.study.keeping.kept_files", lambda *_: ["registration/sweep1/compressed.nc"])
        last_nodes, last_edges = real_graph(untested, ["all"])
    return nodes | more_nodes | last_nodes, edges | more_edges | last_edges


def test_the_diagrams_have_every_rule_and_no_other(real):
    nodes, edges = real
    assert drawn_graph()[0] == nodes
    assert {end for edge in edges for end in edge} == nodes, "a rule is reached by none of the targets above"


def test_every_arrow_is_a_file_that_one_rule_passes_to_the_next(real):
    assert drawn_graph()[1] - real[1] == set()


def test_every_file_that_is_passed_follows_the_arrows(real):
    paths = drawn_graph()[1]
    while longer := {(a, d) for a, b in paths for c, d in paths if b == c} - paths:
        paths |= longer
    assert real[1] - paths == set()
