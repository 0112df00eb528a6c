"""Each figure has a caption that reads the same as plain text and as Snakemake renders it."""

import re

import pytest
from docutils.core import publish_doctree
from jinja2 import Template

from compomap.report.figures.catalogue import FIGURES
from synthetic import ROOT


@pytest.mark.parametrize("name", [*FIGURES, "learning_curve", "workflow"])
def test_a_caption_is_one_plain_paragraph(name):
    text = (ROOT / f"workflow/report/{name}.rst").read_text(encoding="utf-8")
    (paragraph,) = publish_doctree(whole := Template(text).render()).children
    assert paragraph.tagname == "paragraph"
    assert paragraph.astext() == whole.strip()
    planar = " ".join(Template(text).render(lacks=["spatial", "surface", "volume", "folds"]).split())
    assert name in ("workflow", "learning_curve") or not re.search(
        "In space|A volume|A surface|[wW]ithout (any|test)", planar
    )
