"""Write the archives in this folder. Only release 0.1.0 may do so; later code must read them.

Copy the folder into a checkout of that release, and run `python -m tests.release.generate` there.
"""

import contextlib
import io
import json
import pickle
import shutil
import tarfile
import tempfile
from pathlib import Path
from unittest import mock

import hucrf
import hucrf.sklearn
from hucrf.training.checkpoints import Checkpoints
from tests.release import runs, surface


def tagged(tagger):
    return [result.to_json() for result in tagger.tag(runs.QUERIES)]


def interrupt(arguments, folder):
    """Stop the run just after its third checkpoint."""
    save, steps = Checkpoints.save, []

    def save_and_stop(self, step, *rest):
        save(self, step, *rest)
        steps.append(step)
        if len(steps) == 3:
            raise KeyboardInterrupt

    stopping = mock.patch.object(Checkpoints, "save", save_and_stop)
    with stopping, contextlib.suppress(KeyboardInterrupt):
        hucrf.train(**arguments, workdir=folder)


def archive(name, folder):
    # These files name the folder that the run was in.
    for path in [*folder.glob("run.json"), *folder.rglob("commit_success.txt")]:
        path.write_text(path.read_text().replace(f"{Path.cwd().resolve()}/", ""))
    with tarfile.open(runs.HERE / f"{name}.tar.xz", "w:xz") as stream:
        for path in sorted(folder.rglob("*")):
            if path.is_file() and path.name != ".lock":
                entry = tarfile.TarInfo(path.relative_to(folder).as_posix())
                entry.size = path.stat().st_size
                stream.addfile(entry, io.BytesIO(path.read_bytes()))


def store(name, arguments):
    folder = Path(name)
    tagger = hucrf.train(**arguments, workdir=folder if name in runs.FINISHED else None)
    if name in runs.INTERRUPTED:
        interrupt(arguments, folder)
    elif name not in runs.FINISHED:
        tagger.save(folder)
    expected = {"tagged": tagged(tagger)}
    if name in runs.PRESETS:
        expected["refreshed"] = tagged(tagger.with_catalog(runs.NEW_CATALOG))
    (folder / "expected.json").write_text(json.dumps(expected))
    archive(name, folder)
    if name in runs.PICKLED:
        # After use, so that the pickle holds whatever tagging has cached.
        tagger.tag(runs.QUERIES[:1])
        Path("pickles", f"{name}.pickle").write_bytes(pickle.dumps(tagger))


def main():
    (runs.HERE / "surface.json").write_text(json.dumps(surface.describe()) + "\n")
    shutil.copytree(runs.HERE / "inputs", "inputs")
    pickles = Path("pickles")
    pickles.mkdir()
    for name, arguments in runs.RUNS.items():
        store(name, arguments)
    crf = hucrf.sklearn.CRF(c2=0.1).fit(runs.SEQUENCES, runs.SEQUENCE_LABELS)
    (pickles / "estimator.pickle").write_bytes(pickle.dumps(crf))
    marginals = crf.predict_marginals(runs.SEQUENCES).tolist()
    (pickles / "expected.json").write_text(json.dumps(marginals))
    archive("pickles", pickles)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main()
