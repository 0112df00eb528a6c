"""report.html: a run in one file that needs no network."""

import base64
import io
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Context
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from PIL import Image

from compomap.report.breakdown import absolute, parts_of
from compomap.report.figures.validation import varying_quantities
from compomap.report.history import History
from compomap.validation.verdict import LIMITS, percent

SCRIPTS = (
    *("arrays", "locator", "reduced", "series", "preimages", "model", "raster", "axes", "profile", "scene"),
    *("gestures", "readout", "address", "takeaways", "controls", "explorer"),
)
"""In the folder `explorer/web`. They share one scope, and the last starts the explorer."""
SECTIONS = {
    "errors": [
        *("error_over_time", "histories", "error_over_parameters", "predictions", "deviations", "sections"),
        *("quantities", "error_fields", "errors", "pod_decay"),
    ],
    "polytope": ["coarse_meshes", "hf_mesh", "geometric_partition"],
    "alignment": ["clocks", "alignment", "profiles", "landmarks", "sensor_fields", "greedy_convergence"],
    "proof": ["mesh_quality"],
}
"""The figures of each, where the run has them."""
ZOOM = 0.55
"""From a figure's pixels to the page's. It is the same for all, so that their text is of one size."""
QUALITY = 90
"""Of the shaded figures. The loss does not show at that zoom."""


@dataclass(frozen=True)
class Picture:
    """A figure as a data `url`, with its `width` and `height` on the page."""

    url: str
    width: int
    height: int
    caption: str

    @classmethod
    def read(cls, png: str | Path, caption: str) -> "Picture":
        """Read a figure, as WebP. Line plots, which have a palette, are smallest without any loss."""
        content = io.BytesIO()
        with Image.open(png) as picture:
            picture.save(content, "WEBP", lossless=picture.mode == "P", quality=QUALITY)
            width, height = (round(ZOOM * pixels) for pixels in picture.size)
        url = f"data:image/webp;base64,{base64.b64encode(content.getvalue()).decode()}"
        return cls(url, width, height, caption.strip())


def render_page(
    summary: Mapping[str, Any],
    explorer: Mapping[str, Any],
    pictures: Mapping[str, Picture],
    history: History,
    provenance: Mapping[str, Any],
) -> str:
    """Return the page. All that comes from the user is escaped, or reaches the scripts as JSON."""
    package = files("compomap.report")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("compomap.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"percent": percent, "absolute": absolute, "gain": _gain}
    environment.filters |= {"bound": _bound, "literal": _literal, "dotted": _dotted}
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    unused = {
        "geometric_partition": not explorer["mesh"]["geometry"],
        "coarse_meshes": summary["maps"]["kind"] == "flow",
        "greedy_convergence": not any(sweep["modes"] for sweep in summary["sweeps"]),
        "mesh_quality": summary["falls_back_to_linear"],
        "quantities": "quantities" in pictures and not varying_quantities(summary),
    }
    lacks = _lacks(summary, explorer["mesh"])
    shown = {
        name: replace(picture, caption=jinja2.Template(picture.caption).render(lacks=lacks))
        for name, picture in pictures.items()
        if not unused.get(name)
    }
    return environment.get_template("report.html.jinja").render(
        summary=summary,
        parts=parts_of(summary) if "errors" in summary else [],
        limits=LIMITS,
        explorer=explorer,
        figures={part: [shown[name] for name in names if name in shown] for part, names in SECTIONS.items()},
        history=history,
        provenance=provenance,
        style=(package / "templates/report.css").read_text(encoding="utf-8"),
        script="\n".join((package / f"explorer/web/{name}.js").read_text(encoding="utf-8") for name in SCRIPTS),
    )


def _gain(value: float | None) -> str:
    return "n/a" if value is None else f"{value:,.2f}" if value < 10 else f"{value:,.1f}"


def _bound(value: float) -> str:
    """Round down, so that a lower bound stays one."""
    return str(Context(prec=3, rounding=ROUND_FLOOR).create_decimal(value))


def _literal(value: Any) -> str:
    """Write a setting as a config would."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _dotted(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        yield from ((f"{name}.{k}", v) for k, v in value.items()) if isinstance(value, dict) else [(name, value)]


def _lacks(summary: Mapping[str, Any], mesh: Mapping[str, Any]) -> list[str]:
    """Return the cases that captions describe, and that this run is not."""
    is_planar, is_volume = len(mesh["points"]) == 2, mesh["dimension"] == 3
    cases = {
        "planar": is_planar,
        "spatial": not is_planar,
        "volume": is_volume,
        "surface": not (is_planar or is_volume),
        "seams": mesh["periods"],
        "tests": summary["snapshots"]["test"],
        "folds": not summary["snapshots"]["test"],
        "pair": len(summary["parameters"]) == 2,
        "other": len(summary["parameters"]) != 2,
        "linear": summary["falls_back_to_linear"],
        "maps": not summary["falls_back_to_linear"],
        "outputs": summary["outputs"],
        "suspects": summary["suspects"],
    }
    return [name for name, has in cases.items() if not has]
