"""Run every command and example in the docs, in order: `python -m tests.docs_commands`.

It takes minutes, and writes run folders into the clone, so it is not among the tests.
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
    failures = 0
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        for kind, code in re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.M | re.S):
            if not code.startswith("make"):
                command = ["bash", "-ec", code] if kind == "sh" else [sys.executable, "-c", code]
                done = subprocess.run(
                    command, cwd=ROOT, capture_output=True, text=True, check=False
                )
                failures += bool(done.returncode)
                print(
                    page.name,
                    code.split("\n")[0][:60],
                    done.stderr[-600:] if done.returncode else "ok",
                    flush=True,
                )
    sys.exit(bool(failures))
