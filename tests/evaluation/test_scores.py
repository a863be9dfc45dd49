import json
import random

import pytest
from seqeval import metrics, scheme

import hucrf
from hucrf.data import labelled


@pytest.fixture
def evaluate(run, write):
    def evaluate(gold, predicted, *flags):
        paths = [
            write("\n".join("".join(f"w\t{tag}\n" for tag in row) for row in rows), name)
            for rows, name in ((gold, "gold"), (predicted, "predicted"))
        ]
        return json.loads(run("eval", paths[0], "--predicted", paths[1], "--json", *flags).out)

    return evaluate


@pytest.mark.parametrize(
    ("prefixes", "strict"),
    [("BI", None), ("BI", scheme.IOB2), ("BIES", None), ("BIES", scheme.IOBES)],
)
def test_scores_agree_with_seqeval(evaluate, prefixes, strict):
    rng = random.Random(0)
    choices = ["O", "O", *(f"{prefix}-{label}" for prefix in prefixes for label in "xy")]
    gold = [rng.choices(choices, k=rng.randint(1, 8)) for _ in range(400)]
    predicted = [[rng.choice(choices) if rng.random() < 0.2 else t for t in row] for row in gold]
    mode = {"mode": "strict", "scheme": strict} if strict else {}
    expected = metrics.classification_report(gold, predicted, output_dict=True, **mode)
    found = evaluate(gold, predicted, *["--strict"] * bool(strict))
    for ours, name in [(found, "micro avg"), *((found["per_label"][n], n) for n in "xy")]:
        assert ours["precision"] == pytest.approx(expected[name]["precision"])
        assert ours["recall"] == pytest.approx(expected[name]["recall"])
        assert ours["f1"] == pytest.approx(expected[name]["f1-score"])
    assert found["per_label"]["x"]["support"] == expected["x"]["support"]
    if prefixes == "BI":
        assert found["token_accuracy"] == pytest.approx(metrics.accuracy_score(gold, predicted))


def test_strict_mode_drops_ill_formed_spans(evaluate):
    pair = [["B-x", "I-x"]], [["I-x", "I-x"]]
    assert (evaluate(*pair)["f1"], evaluate(*pair)["mode"]) == (1, "conlleval")
    assert (evaluate(*pair, "--strict")["f1"], evaluate(*pair, "--strict")["mode"]) == (0, "strict")
    found = evaluate([["B-x", "E-x", "O", "S-x"]], [["B-x", "I-x", "O", "S-x"]], "--strict")
    assert (found["precision"], found["recall"]) == (1, 0.5)


def test_labels_with_hyphens_stay_apart(evaluate):
    found = evaluate([["B-from-city"]], [["B-to-city"]])
    assert found["f1"] == 0
    assert list(found["per_label"]) == ["from-city", "to-city"]


def test_unknown_gold_tokens_are_not_scored(evaluate):
    found = evaluate([["B-x", "O", "?"]], [["B-x", "O", "B-y"]])
    assert (found["f1"], found["token_accuracy"]) == (1, 1)


def test_texts_may_differ_only_in_spaces():
    gold = labelled.read_source([{"tokens": ["red", ",", "hat"], "tags": ["O", "O", "B-x"]}])
    assert (
        hucrf.score(gold, labelled.read_source([{"text": "red, hat", "spans": [[5, 8, "x"]]}])).f1
        == 1
    )
    with pytest.raises(hucrf.InputError, match="same order"):
        hucrf.score(gold, labelled.read_source([{"text": "blue hat", "spans": []}]))
