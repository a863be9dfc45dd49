"""Run the manual's examples, and write what they print: `python -m tests.docs.examples [PAGE...]`.

An example is a block of `sh` or `python`, unless `<!-- not run -->` stands above it. A block of
`text` or `json` right below it is its output, in which a line of `...` stands for any lines. Pages
run in the order of the site, in one scratch folder, so they can use what the tutorial made.
"""

import contextlib
import math
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from benchmarks import servers as search_servers
from tests.serving.servers import wait_until

ROOT = Path(__file__).parents[2]
TUTORIAL = ROOT / "docs/tutorial.md"
EXAMPLE = re.compile(
    r"(?<!<!-- not run -->\n)^```(?P<kind>sh|python)\n(?P<code>(?:(?!```).*\n)*)```\n"
    r"(?:\n```(?:text|json)\n(?P<shown>(?:(?!```).*\n)*)```\n)?",
    re.M,
)
GAP = "..."
SERVER, ENGINE = "127.0.0.1:8000", "127.0.0.1:9200"
NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)")
CHECKSUM = re.compile(r"\b(?:[0-9a-f]{12}|[0-9a-f]{64})\b")


def pages():
    def listed(entry):
        if isinstance(entry, str):
            return [ROOT / "docs" / entry]
        parts = entry.values() if isinstance(entry, dict) else entry
        return [page for part in parts for page in listed(part)]

    site = yaml.safe_load((ROOT / "mkdocs.yml").read_text())
    return [ROOT / "README.md", *listed(site["nav"])]


def agree(shown, printed):
    """Whether two lines are the same, but for what rounding on another machine can change."""
    one, other = (
        NUMBER.split(" ".join(CHECKSUM.sub("", line).split())) for line in (shown, printed)
    )
    return one[::2] == other[::2] and all(map(_close, one[1::2], other[1::2]))


def _close(shown, printed):
    if "." not in shown + printed:
        return shown == printed
    one, other = (float(number.replace(",", "")) for number in (shown, printed))
    return math.isclose(one, other, rel_tol=0.02, abs_tol=0.05)


def excerpt(shown, printed):
    """The printed lines that the shown ones stand for, with the same gaps; or None."""
    if not shown:
        return None if printed else []
    if shown[0] == GAP:
        rests = (excerpt(shown[1:], printed[start:]) for start in range(len(printed) + 1))
        return next(([GAP, *rest] for rest in rests if rest is not None), None)
    if not (printed and agree(shown[0], printed[0])):
        return None
    rest = excerpt(shown[1:], printed[1:])
    return None if rest is None else [printed[0], *rest]


class Terminal:
    """A reader's shell. Servers take free ports, which stand in for those that the pages name."""

    def __init__(self, folder):
        self._folder, self._addresses = folder, {}
        for name in ("hucrf", "configs", "launch"):
            (folder / name).symlink_to(ROOT / name)
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        variables = {"PATH": path, "PYTHONUNBUFFERED": "1", "no_proxy": "127.0.0.1"}
        self._options = {"cwd": folder, "env": os.environ | variables, "stderr": subprocess.STDOUT}

    def follow(self, page):
        """Each example of the page that was run, with the lines that it printed."""
        self._addresses = {}
        with contextlib.ExitStack() as servers:
            for example in EXAMPLE.finditer(page.read_text("utf-8")):
                code = example["code"]
                if ENGINE in code and ENGINE not in self._addresses:
                    if not search_servers.is_installed("opensearch"):
                        continue
                    nodes = servers.enter_context(search_servers.running())("GET", "/_nodes/http")
                    (node,) = nodes["nodes"].values()
                    self._addresses[ENGINE] = node["http"]["publish_address"]
                if code.startswith("hucrf serve"):
                    printed = servers.enter_context(self._serving(code))
                else:
                    printed = self._run(example["kind"], code)
                for named, real in self._addresses.items():
                    printed = printed.replace(real, named)
                printed = printed.replace(f"{self._folder.resolve()}/", "")
                yield example, [line.rstrip() for line in printed.splitlines()]

    def _run(self, kind, code):
        for named in (SERVER, ENGINE):
            if named in code:
                code = code.replace(named, self._addresses[named])
        program = ["bash", "-eo", "pipefail"] if kind == "sh" else [sys.executable]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "encoding": "utf-8"}
        done = subprocess.run([*program, "-c", code], **pipes, **self._options, check=False)
        assert done.returncode == 0, f"{code}\n{done.stdout}"
        return done.stdout

    @contextlib.contextmanager
    def _serving(self, code):
        log, command = self._folder / "server.log", f"exec {code.strip()} --port 0"
        with (
            log.open("w") as stream,
            subprocess.Popen(["bash", "-c", command], stdout=stream, **self._options) as server,
        ):

            def address():
                assert server.poll() is None, log.read_text()
                return re.search(r"http://(127\.0\.0\.1:\d+)\D", log.read_text())

            try:
                self._addresses[SERVER] = wait_until(address)[1]
                yield log.read_text()
            finally:
                server.terminate()


def refresh(page, terminal):
    """Output that no longer fits its excerpt is written whole, to be read and cut again."""
    text = page.read_text("utf-8")
    for example, printed in reversed(list(terminal.follow(page))):
        if example["shown"] is not None:
            lines = excerpt(example["shown"].splitlines(), printed)
            if lines is None:
                print(f"{page.name}: new output of {example['code'].splitlines()[0]}", flush=True)
            start, end = example.span("shown")
            text = text[:start] + "".join(f"{line}\n" for line in lines or printed) + text[end:]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    named = [Path(name).resolve() for name in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as scratch:
        terminal = Terminal(Path(scratch))
        for page in pages():
            if not named or page in (TUTORIAL, *named):
                refresh(page, terminal)
