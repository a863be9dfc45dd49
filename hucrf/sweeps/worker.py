"""One job of a sweep: `python -m hucrf.sweeps.worker JOB.json` trains and scores its trials."""

from __future__ import annotations

import json
import sys
import tempfile
import time
from pathlib import Path

from hucrf.config import loading
from hucrf.config.settings import Config
from hucrf.data import files, sources
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError
from hucrf.runs import workdir
from hucrf.sweeps.summary import RESULT
from hucrf.sweeps.trials import Trial
from hucrf.tagger import Tagger


def work(job: Path) -> None:
    from hucrf.pipeline.api import train

    trials = [Trial(*fields) for fields in json.loads(job.read_bytes())]
    folders, start = [job.parents[1] / trial.name for trial in trials], time.monotonic()
    # The development set only scores, so that trials compare alike however they were grouped.
    data = {name: list(map(Path, paths)) for name, paths in trials[0].data.items() if name != "dev"}
    parts = sources.gather(data)
    configs = [loading.resolve("fast", trial.config) for trial in trials]
    if len(trials) > 1:
        taggers = _train_vmapped(parts, configs)
    else:
        taggers = [train(**data, config=configs[0], workdir=folders[0], overwrite=True)]  # type: ignore[arg-type]
    seconds = (time.monotonic() - start) / len(trials)
    for trial, config, folder, tagger in zip(trials, configs, folders, taggers, strict=True):
        if len(trials) > 1:
            with workdir.claim(folder) as home:
                home.begin(workdir.describe(parts, ReadOptions(), config))
                tagger.save(folder)
                home.finish()
        f1 = tagger.evaluate(trial.data["dev"]).f1
        files.write_json(folder / RESULT, {"f1": f1, "seconds": seconds, "vmapped": len(trials)})


def _train_vmapped(parts: sources.Parts, configs: list[Config]) -> list[Tagger]:
    """Train trials that differ only in numbers. All take the first one's training set."""
    from hucrf.models import scorer
    from hucrf.pipeline.inputs import read_inputs
    from hucrf.pipeline.stages import calibration, filters, supervised
    from hucrf.pipeline.train import prepare
    from hucrf.runs.cache import Cache
    from hucrf.training import vmapped_trials

    first = configs[0]
    inputs = read_inputs(parts, ReadOptions(), first)
    with tempfile.TemporaryDirectory(prefix="hucrf-") as folder:
        data = prepare(inputs, first, Cache(Path(folder), {}))[0]
        configs = [supervised.adapted(c, data) for c in configs]
        model, examples = supervised.set_up(data, configs[0], Path(folder))
        starts = (scorer.initialise(model.architecture, config.seed) for config in configs)
        models = [model.with_params(params) for params in starts]
        noisy = [supervised.with_cluster_dropout(config, model) for config in configs]
        trained = vmapped_trials.fit_all(models, examples, noisy)
        trained = [calibration.with_usual_temperature(each, first.train) for each in trained]
        pairs = zip(trained, configs, strict=True)
        return [Tagger(filters.attach(each, data, inputs, config)[0]) for each, config in pairs]


if __name__ == "__main__":
    try:
        work(Path(sys.argv[1]))
    except InputError as error:
        sys.exit(str(error))
