"""Starts each fuzz target's corpus from the fixtures."""

import hashlib
import json
import struct
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).parent
FIXTURES = HERE.parent / "fixtures"
FORMATS = [
    "%5.2f %-8d|%s\n",
    "%#x %.3s %c\nabc",
    "%t*10^%T %s%c %b%B %P",
    "%d/%m/%Y %H:%M:%.3S\n24/12/2001 18:30:05.25",
]
STREAMS = [
    b"YUV4MPEG2 W2 H2 F25:1 Ip A1:1 C420jpeg XCOLORRANGE=FULL\nFRAME\nabcdefFRAME\nghijkl",
    b"YUV4MPEG2 W3 H1 F30000:1001 C422p10\nFRAME\n" + bytes(14),
    b"P5 2 1 255\nabP6 1 1 1023\n\0a\0b\0c",
    b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 4\nMAXVAL 255\nTUPLTYPE RGB_ALPHA\nENDHDR\nabcd",
]
SCRIPTS = ['f[0] >"i*${1=2}+"{0,w/2}" # a\n+\\\n sum(${1--1})"', "param a=[1,2];\n+fill. '{@0-1}+{_i}+$>'"]


def seeds() -> Iterator[tuple[str, bytes]]:
    """Each seed, with the name of its target."""
    for path in (FIXTURES / "conformance").glob("*.jsonl"):
        for case in map(json.loads, path.read_text().splitlines()):
            prefix = "using " if case.get("mode") == "using" else ""
            yield case.get("dialect", "gmic") + "_formulas", (prefix + case["formula"]).encode()
            if "data" in case:
                yield "data_files", b"\x1c" + case["data"].encode()
    for line in (FIXTURES / "gmic-calls.tsv").read_text().splitlines():
        yield "gmic_formulas", line.split("\t")[0].encode()
    for path in (FIXTURES / "tables").iterdir():
        yield from (("data_files", b"\x1d" + path.read_text().encode(code)) for code in ["utf-8-sig", "utf-16"])
    yield from (("format_strings", struct.pack("<d", 1234.5) + text.encode()) for text in FORMATS)
    yield from (("images", path.read_bytes()) for path in (FIXTURES / "files").iterdir())
    yield from (("gmic_formulas", text.encode()) for text in SCRIPTS)
    yield "colour_tables", b"LUT_1D_SIZE 2\nLUT_3D_SIZE 2\nDOMAIN_MAX 1 2 1\n" + b"0 0.5 1\n" * 10
    yield from (("images", stream) for stream in STREAMS)


if __name__ == "__main__":
    for target, seed in seeds():
        folder = HERE / "corpus" / target
        folder.mkdir(parents=True, exist_ok=True)
        (folder / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
