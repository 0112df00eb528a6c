"""Each figure has a caption that reads the same as plain text and as Snakemake renders it."""

import pytest
from docutils.core import publish_doctree
from jinja2 import Template

from compomap.report.figures.catalogue import FIGURES
from synthetic import ROOT


@pytest.mark.parametrize("name", [*FIGURES, "learning_curve", "workflow"])
def test_a_caption_is_one_plain_paragraph(name):
    text = (ROOT / f"workflow/report/{name}.rst").read_text(encoding="utf-8")
    (paragraph,) = publish_doctree(Template(text).render()).children
    assert paragraph.tagname == "paragraph"
    assert paragraph.astext() == text.strip()
