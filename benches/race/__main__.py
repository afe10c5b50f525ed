"""Races pixelift against whichever of its peers are installed. benches/README.md has the method."""

import argparse
import json
import math
import os
import sys
import tempfile
from pathlib import Path

import report
from peers import PEERS, missing
from product import BACKENDS, HAS_GMIC, Pixelift, save_reference
from worker import run_peer
from workloads import SETS, Images, Workload, load


def bar(text: str) -> report.Bar:
    left, ratio = text.split("=")
    peer = left.removesuffix(":worst")
    if peer not in (*PEERS, "best"):
        raise argparse.ArgumentTypeError(f"no peer is called {peer}")
    return report.Bar(text, peer, peer != left, float(ratio))


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python3 benches/race", description=__doc__)
    add = parser.add_argument
    add("--bin", type=Path, default=Path("target/release/pixelift"), metavar="PATH", help="default: %(default)s")
    add("--set", choices=SETS, default="core", help="the set of workloads (default: %(default)s)")
    add("--only", nargs="+", metavar="NAME", help="these workloads only")
    add("--peers", nargs="+", choices=[*PEERS, "none"], default=list(PEERS), help="default: all that are installed")
    add("--backends", nargs="+", choices=BACKENDS, default=[], help="also time pixelift with each of these alone")
    add("--threads", type=int, default=2, metavar="N", help="for every runner (default: %(default)s)")
    add("--rounds", type=int, default=1, metavar="N", help="repeat the whole race, keeping each fastest result")
    add("--check", action="store_true", help="check every runner's image, and time nothing")
    add("--json", type=Path, metavar="FILE", help="also write every figure here")
    bars = "fail unless the geometric mean speed-up over PEER (or best) reaches RATIO; with :worst, every speed-up"
    add("--min-vs", type=bar, nargs="+", action="extend", default=[], metavar="PEER[:worst]=RATIO", help=bars)
    options = parser.parse_args()
    if unknown := set(options.only or []) - set(load(options.set)):
        parser.error(f"the set {options.set} has no workload {', '.join(sorted(unknown))}")
    if not (options.bin.is_file() and os.access(options.bin, os.X_OK)):
        parser.error(f"{options.bin} is not an executable file; build it with `cargo build --release`")
    if options.json and not os.access(options.json.resolve().parent, os.W_OK):
        parser.error(f"cannot write {options.json}")
    if options.threads < 1 or options.rounds < 1:
        parser.error("--threads and --rounds start at 1")
    return options


def installed_peers(options: argparse.Namespace) -> list[str]:
    """The peers that are asked for, or that a bar needs, less those that this machine lacks."""
    asked = {*options.peers, *(each.peer for each in options.min_vs)}
    asked |= set(report.RIVALS) if "best" in asked else set()
    asked -= {"copy"} if options.check else set()  # it makes no image to check
    lacks = {peer: missing(peer) for peer in PEERS if peer in asked}
    for peer, lack in lacks.items():
        if lack:
            print(f"Skipping {peer}: it needs {lack}.")
    return [peer for peer, lack in lacks.items() if not lack]


def race(options: argparse.Namespace, workloads: list[Workload], peers: list[str], images: Images) -> report.Results:
    binary, common = options.bin.resolve(), ["--engine", "jit", "--threads", str(options.threads)]
    columns = {"pixelift": common} | {name: [*common, "--without", BACKENDS[name]] for name in options.backends}
    for workload in workloads:
        save_reference(workload, binary, images)
    results: report.Results = {workload.name: {} for workload in workloads}
    for runner in [*columns, *peers] * options.rounds:
        if runner in columns:
            pixelift = Pixelift(binary, columns[runner], images)
            found = {workload.name: pixelift.measure(workload, options.check) for workload in workloads}
        else:
            found = run_peer(runner, workloads, images, options.threads, options.check)
        for name, new in found.items():
            # An error has no time, so no later round hides it.
            results[name][runner] = min(results[name].get(runner, new), new, key=lambda r: r.get("min_ms", -math.inf))
    return results


def main() -> int:
    options = parse_options()
    workloads = [each for name, each in load(options.set).items() if not options.only or name in options.only]
    peers = installed_peers(options)
    reference = "the gmic module" if HAS_GMIC else "pixelift's interpreter"
    print(f"Images are checked against {reference}.", flush=True)
    with tempfile.TemporaryDirectory(prefix="race-") as folder:
        try:
            results = race(options, workloads, peers, Images(Path(folder)))
        except OSError as error:
            sys.exit(f"race: {error}")
    report.add_best(results)
    speedups = report.speedups_of(results)
    title = "Images" if options.check else f"Run time on {options.threads} threads, ms: minimum (median)"
    report.print_tables(results, speedups, title)
    is_ok, summary = report.verdict(results, speedups, options.min_vs)
    print(summary)
    if options.json:
        method = {"set": options.set, "threads": options.threads, "rounds": options.rounds, "reference": reference}
        figures = {"results": results, "speedups": speedups, "ok": is_ok, "summary": summary}
        options.json.write_text(json.dumps(method | figures, indent=1) + "\n")
    return 0 if is_ok else 1


if __name__ == "__main__":
    sys.exit(main())
