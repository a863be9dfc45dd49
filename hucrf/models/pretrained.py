"""A pretrained BERT-family model, from the files that Hugging Face's libraries write."""

from __future__ import annotations

import json
import re
from typing import Any, NamedTuple

import numpy as np

from hucrf.errors import InputError
from hucrf.features import encoder_files
from hucrf.features.pieces import PieceTable
from hucrf.models.bert import ACTIVATIONS, Shape

# Each `model_type`, and whether it counts positions from after the padding piece's id.
_FAMILIES = {
    "bert": False,
    "distilbert": False,
    "roberta": True,
    "xlm-roberta": True,
    "camembert": True,
    "mpnet": True,
}
# Our name for each part of a layer, and its names in BERT, DistilBERT and MPNet.
_LAYER_PARTS = {
    "query": ("attention.self.query", "attention.q_lin", "attention.attn.q"),
    "key": ("attention.self.key", "attention.k_lin", "attention.attn.k"),
    "value": ("attention.self.value", "attention.v_lin", "attention.attn.v"),
    "output": ("attention.output.dense", "attention.out_lin", "attention.attn.o"),
    "attention_norm": ("attention.output.LayerNorm", "sa_layer_norm", "attention.LayerNorm"),
    "inner": ("intermediate.dense", "ffn.lin1"),
    "outer": ("output.dense", "ffn.lin2"),
    "norm": ("output.LayerNorm", "output_layer_norm"),
}
_PART_NAMED = {theirs: ours for ours, names in _LAYER_PARTS.items() for theirs in names}
_IN_LAYER = re.compile(r".*\blayer\.(\d+)\.(.+)")


class Pretrained(NamedTuple):
    """`weights` has the names and the layout of `bert.Bert`'s parameters."""

    shape: Shape
    weights: dict[str, np.ndarray]
    pieces: PieceTable


def load(source: str) -> Pretrained:
    """Read a folder, or a model of that name on the Hugging Face hub."""
    find = encoder_files.locate(source, "transformer.name")
    if not (path := find("config.json")):
        raise InputError(f"{source}: found no config.json; name a model that transformers saved")
    config = encoder_files.read_json(path)
    if (family := str(config.get("model_type"))) not in _FAMILIES:
        raise InputError(f"{source} is a {family} model; name one of {', '.join(_FAMILIES)}")
    table, rules = encoder_files.read(find, source)
    arrays = {"table": table, "tokenizer": np.frombuffer(rules.encode(), np.uint8)}
    pieces = PieceTable(arrays | {"markers": _markers(json.loads(rules), source)})
    try:
        skipped = config["pad_token_id"] + 1 if _FAMILIES[family] else 0
        weights = _renamed(encoder_files.tensors(find, source), skipped)
        shape = _shape(config, weights)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{source}: its config.json and its weights do not make a whole {family} model "
            f"({error}); copy both again"
        ) from None
    if (
        shape.activation not in ACTIVATIONS
        or config.get("position_embedding_type", "absolute") != "absolute"
        or config.get("is_decoder")
    ):
        raise InputError(f"{source}: its layers differ from BERT's; name another model")
    return Pretrained(shape, weights, pieces)


def _shape(config: dict[str, Any], weights: dict[str, np.ndarray]) -> Shape:
    def stated(name: str, in_distilbert: str) -> Any:
        return config[in_distilbert if in_distilbert in config else name]

    width, inner_width = weights["layer0/inner/kernel"].shape
    heads = int(stated("num_attention_heads", "n_heads"))
    if heads < 1 or width % heads:
        raise ValueError(f"{heads} heads cannot share a width of {width}")
    return Shape(
        layers=int(stated("num_hidden_layers", "n_layers")),
        width=width,
        inner_width=inner_width,
        heads=heads,
        positions=len(weights["positions"]),
        buckets=len(weights.get("distances", ())),
        epsilon=float(config.get("layer_norm_eps", 1e-12)),
        activation=str(stated("hidden_act", "activation")),
    )


def _renamed(tensors: dict[str, np.ndarray], skipped: int) -> dict[str, np.ndarray]:
    """The encoder's tensors under our names. Those of any head on top of it are left out."""
    weights, token_type = {}, np.float32(0)
    for key, tensor in tensors.items():
        owner, _, kind = key.rpartition(".")
        leaf = "bias" if kind in ("bias", "beta") else "scale" if tensor.ndim == 1 else "kernel"
        if (found := _IN_LAYER.fullmatch(owner)) and found[2] in _PART_NAMED:
            weights[f"layer{found[1]}/{_PART_NAMED[found[2]]}/{leaf}"] = tensor.T.copy()
        elif owner.endswith("embeddings.LayerNorm"):
            weights[f"norm/{leaf}"] = tensor
        elif owner.endswith("position_embeddings"):
            weights["positions"] = tensor[skipped:]
        elif owner.endswith("token_type_embeddings"):
            token_type = tensor[0]
        elif owner.endswith("relative_attention_bias"):
            weights["distances"] = tensor
    # A query is always the first of BERT's two sentences, so that vector is a constant.
    return weights | {"positions": weights["positions"] + token_type}


def _markers(rules: dict[str, Any], source: str) -> np.ndarray:
    """The ids of the pieces that open and close a text."""
    vocabulary = rules["model"].get("vocab", {})
    if isinstance(vocabulary, list):  # A unigram model lists its pieces with their scores.
        vocabulary = {piece: number for number, (piece, _) in enumerate(vocabulary)}
    for markers in (("<s>", "</s>"), ("[CLS]", "[SEP]")):
        if all(marker in vocabulary for marker in markers):
            return np.array([vocabulary[marker] for marker in markers], np.int32)
    raise InputError(f"{source}: its tokenizer has neither [CLS] nor <s>; name another model")
