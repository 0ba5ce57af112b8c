"""An SVG chart of each peer's time over dryhop's, on a logarithmic scale."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

COLOURS = {"Polars": "#0072b2", "DuckDB": "#e69f00", "Hop": "#009e73"}
TICKS = (0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500)
WIDTH, LEFT, RIGHT, TOP, BAR, GAP = 760, 110, 50, 64, 10, 10
ROW = BAR * len(COLOURS) + GAP


def times(ratio: float) -> str:
    return f"{ratio:.{2 if ratio < 10 else 1 if ratio < 100 else 0}f}x"


def place(ratio: float) -> float:
    share = math.log(ratio / TICKS[0]) / math.log(TICKS[-1] / TICKS[0])
    return round(LEFT + min(max(share, 0), 1) * (WIDTH - LEFT - RIGHT), 1)


def label(x: float, y: float, text: str, anchor: str = "start", size: int = 12) -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}" font-size="{size}">{text}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" fill="{colour}"/>'


def frame(height: int) -> Iterator[str]:
    yield box(0, 0, WIDTH, height, "white")
    yield label(10, 22, "Each engine's time over dryhop's: right of 1x, dryhop is faster", size=14)
    for at, (name, colour) in enumerate(COLOURS.items()):
        yield box(WIDTH - 230 + at * 80, 12, BAR, BAR, colour)
        yield label(WIDTH - 215 + at * 80, 22, name)
    for tick in TICKS:
        yield box(place(tick) - 0.5, TOP - 6, 1, height - TOP, "#444" if tick == 1 else "#ddd")
        yield label(place(tick), TOP - 12, f"{tick:g}x", "middle")


def bars(top: int, job: str, ratios: Mapping[str, float]) -> Iterator[str]:
    yield label(LEFT - 10, top + (ROW - GAP) / 2 + 4, job, "end")
    for at, (name, colour) in enumerate(COLOURS.items()):
        if name in ratios:
            start, end = sorted((place(1), place(ratios[name])))
            yield box(start, top + at * BAR, end - start, BAR - 1, colour)
            yield label(end + 4, top + at * BAR + 8, times(ratios[name]), size=10)


def draw(jobs: Mapping[str, Mapping[str, float]]) -> str:
    height = TOP + ROW * len(jobs) + GAP
    shapes = list(frame(height))
    for at, (job, ratios) in enumerate(jobs.items()):
        shapes += bars(TOP + at * ROW, job, ratios)
    size = f'width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}"'
    start = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" fill="#222">'
    return "\n".join([start, *shapes, "</svg>\n"])
