"""One job of a sweep: `python -m hucrf.sweeps.worker JOB.json` trains and scores its trials."""

from __future__ import annotations

import dataclasses
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from hucrf.data import files, sources
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError
from hucrf.recipe import workdir
from hucrf.sweeps.summary import RESULT
from hucrf.sweeps.trials import Trial
from hucrf.tagger import Tagger


def work(job: Path) -> None:
    from hucrf.recipe.run import train

    trials = [Trial(*fields) for fields in json.loads(job.read_bytes())]
    folders, start = [job.parents[1] / trial.name for trial in trials], time.monotonic()
    # The development set only scores, so that trials compare alike however they were grouped.
    data = {name: list(map(Path, paths)) for name, paths in trials[0].data.items() if name != "dev"}
    parts = sources.gather(data)
    if len(trials) > 1:
        taggers = _together(parts, [trial.config for trial in trials])
    else:
        taggers = [train(**data, config=trials[0].config, workdir=folders[0], overwrite=True)]  # type: ignore[arg-type]
    seconds = (time.monotonic() - start) / len(trials)
    for trial, folder, tagger in zip(trials, folders, taggers, strict=True):
        if len(trials) > 1:
            with workdir.claim(folder) as home:
                home.begin(workdir.describe(parts, ReadOptions(), trial.config), {})
                tagger.save(folder)
                home.finish()
        f1 = tagger.evaluate(trial.data["dev"]).f1
        files.write_json(folder / RESULT, {"f1": f1, "seconds": seconds, "together": len(trials)})


def _together(parts: sources.Parts, configs: list[dict[str, Any]]) -> list[Tagger]:
    """All take the first one's stages."""
    from hucrf.models import scorer
    from hucrf.recipe import learning, stages, tempering, weighing
    from hucrf.recipe.cache import Cache
    from hucrf.recipe.materials import Given
    from hucrf.training import together

    options = ReadOptions()
    records = stages.read_labels(parts["labelled"], options)
    texts = stages.read_texts(parts["unlabelled"], options)
    with tempfile.TemporaryDirectory(prefix="hucrf-") as folder:
        given = Given(parts, records, texts, configs[0], options, Cache(Path(folder), {}))
        materials = weighing.run(given, stages.gather(given), [])
        model, examples = learning.prepare(materials, configs[0], Path(folder))
        starts = (scorer.initialise(model.architecture, config["seed"]) for config in configs)
        models = [dataclasses.replace(model, params=params) for params in starts]
        noisy = [learning.with_cluster_dropout(config, materials) for config in configs]
        trained = together.fit_all(models, examples, noisy)
        return [Tagger(tempering.usual(model, configs[0])) for model in trained]


if __name__ == "__main__":
    try:
        work(Path(sys.argv[1]))
    except InputError as error:
        sys.exit(str(error))
