"""Draw the gallery's pictures of the bundled examples again: all of them, or those named."""

from __future__ import annotations

import io
import re
import sys
from pathlib import Path

from matplotlib.collections import QuadMesh
from PIL import Image

import steadysweep as ss

ROOT = Path(__file__).resolve().parent.parent
DPI = 100


def draw(name: str) -> None:
    config = ss.load(ROOT / "configs" / f"{name}.yaml")
    result = ss.average(config) if config.distribution else ss.solve(config)
    drawn, figure = io.BytesIO(), result.plot()
    figure.savefig(drawn, dpi=DPI)
    picture = Image.open(drawn).convert("RGB")
    if not figure.findobj(QuadMesh):  # a palette saves room, but would draw bands in a map
        picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE)
    picture.save(ROOT / "docs" / "gallery" / f"{name}.png", optimize=True)


def shown() -> list[str]:
    page = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    names = re.findall(r"\(gallery/(\w+)\.png\)", page)
    return [name for name in names if (ROOT / "configs" / f"{name}.yaml").exists()]


if __name__ == "__main__":
    for example in sys.argv[1:] or shown():
        print(example, flush=True)
        draw(example)
