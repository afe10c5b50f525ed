"""Prints a race's JSON as a Markdown table, and draws pixelift's speed-up over one peer as an SVG chart."""

import argparse
import json
import math
from dataclasses import dataclass
from html import escape
from pathlib import Path

from report import Results, Speedup, figure, run_ms, runners_of

NAMES = {
    "avx2": "AVX2 alone",
    "cranelift": "Cranelift alone",
    "gmic": "G'MIC",
    "c": "C",
    "cfast": "C, fast maths",
    "numba": "Numba",
    "halide": "Halide",
    "best": "the best peer",
}
# Mid-tones, with a contrast of about 4 against both white and near-black, as the chart has no background.
INK, WIN, LOSS = "#737b85", "#2f7fd9", "#d1571b"
WIDTH, LEFT, RIGHT, TOP, ROW = 760, 164, 700, 64, 24


def table(results: Results, speedups: dict[str, Speedup], versus: str) -> str:
    """Milliseconds, with the fastest of each row in bold. The memory floor computes nothing, so it cannot win."""
    runners = [runner for runner in runners_of(results) if runner != "best"]
    lines = [
        [
            "workload, ms",
            *(NAMES.get(runner, runner) for runner in runners),
            f"speed-up over {NAMES.get(versus, versus)}",
        ],
        ["---", *["---:"] * (len(runners) + 1)],
    ]
    for name, row in results.items():
        fastest = min(runners, key=lambda runner: (runner != "copy" and run_ms(row, runner)) or math.inf)
        cells = {runner: figure(run_ms(row, runner)) for runner in runners}
        cells[fastest] = f"**{cells[fastest]}**"
        cells |= {runner: result["error"].split(":")[0] for runner, result in row.items() if "error" in result}
        lines.append([f"`{name}`", *cells.values(), figure(speedups[versus]["each"].get(name))])
    for label, ratios in (
        ("pixelift's speed-up, geometric mean", {runner: s["geomean"] for runner, s in speedups.items()}),
        ("pixelift's speed-up, worst", {runner: s["worst"] for runner, s in speedups.items()}),
    ):
        lines.append([label, *(figure(ratios.get(runner)) for runner in [*runners, versus])])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


@dataclass(frozen=True)
class Axis:
    """A logarithmic scale between two powers of two, so that a loss is as long as the same gain."""

    low: int
    high: int

    def at(self, ratio: float) -> float:
        return LEFT + (RIGHT - LEFT) * (math.log2(ratio) - self.low) / (self.high - self.low)


def text(x: float, y: float, words: str, anchor: str = "start", style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{style and " "}{style}>{escape(words)}</text>'


def grid(axis: Axis, bottom: int) -> list[str]:
    parts = []
    for power in range(axis.low, axis.high + 1):
        x, opacity = axis.at(2.0**power), 0.25 if power else 1
        parts.append(f'<path d="M{x:.1f} {TOP - 4}V{bottom}" stroke="{INK}" stroke-opacity="{opacity}"/>')
        parts.append(text(x, bottom + 18, f"{2.0**power:g}\N{MULTIPLICATION SIGN}", "middle"))
    return parts


def bar(axis: Axis, y: int, name: str, ratio: float, style: str = "") -> list[str]:
    """A bar from 1 to the ratio, with its name and its value."""
    start, end = sorted((axis.at(1), axis.at(ratio)))
    colour = WIN if ratio >= 1 else LOSS
    return [
        text(LEFT - 16, y + 16, name, "end", style),
        f'<rect x="{start:.1f}" y="{y + 4}" width="{max(end - start, 1):.1f}" height="16" fill="{colour}"/>',
        text(end + 6, y + 16, figure(ratio), style=style),
    ]


def chart(speedup: Speedup, peer: str, threads: int) -> str:
    ratios = sorted(speedup["each"].items(), key=lambda item: -item[1])
    axis = Axis(min(-1, math.floor(math.log2(ratios[-1][1]))), max(1, math.ceil(math.log2(ratios[0][1]))))
    mean_y = TOP + ROW * len(ratios) + ROW // 2
    height = mean_y + ROW + 32
    title = f"pixelift's speed-up over {peer}, on {threads} thread{'s' * (threads > 1)}"
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" role="img" '
        f'font-family="system-ui, sans-serif" font-size="14" fill="{INK}">',
        f"<title>{escape(title)}</title>",
        text(WIDTH / 2, 22, title, "middle", 'font-size="16" font-weight="bold"'),
        text(axis.at(1) - 8, TOP - 12, "slower", "end", f'fill="{LOSS}"'),
        text(axis.at(1) + 8, TOP - 12, "faster", style=f'fill="{WIN}"'),
        *grid(axis, mean_y + ROW),
    ]
    for index, (name, ratio) in enumerate(ratios):
        parts += bar(axis, TOP + ROW * index, name, ratio)
    parts += bar(axis, mean_y, "geometric mean", speedup["geomean"], 'font-weight="bold"')
    return "\n".join([*parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("json", type=Path, help="what the race wrote with --json")
    parser.add_argument("--svg", type=Path, metavar="FILE", help="write the chart here")
    parser.add_argument("--vs", default="best", metavar="PEER", help="the peer to compare with (default: best)")
    options = parser.parse_args()
    try:
        race = json.loads(options.json.read_text())
    except (OSError, ValueError) as error:
        parser.error(f"cannot read {options.json}: {error}")
    if options.vs not in race["speedups"]:
        parser.error(f"{options.json} has no speed-up over {options.vs}")
    print(table(race["results"], race["speedups"], options.vs))
    if options.svg:
        peer = NAMES.get(options.vs, options.vs)
        options.svg.write_text(chart(race["speedups"][options.vs], peer, race["threads"]), encoding="utf-8")


if __name__ == "__main__":
    main()
