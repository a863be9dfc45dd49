"""The weights of the ranking for a shop that has no clicks of its own."""

# What a search engineer writes in a day, with the query's amounts added.
TUNED_BM25_WEIGHTS = {
    "BM25 of title": 0.5,
    "BM25 of text": 0.5,
    "BM25 of description": 0.5,
    "word": 3.0,
    "similar word": 3.0,
    "BM25 of pair": 0.3,
    "amount or negation": 3.0,
}
# `python -m benchmarks default_weights` fits and prints the next two. The first is for the titles
# of products, which describe them. The second is for titles that are names, as those of films are.
PRODUCT_WEIGHTS = {
    "BM25 of description": 0.05,
    "BM25 of title": 0.122,
    "amount or negation": 1.0,
    "category": 1.0,
    "condition": 0.329,
    "condition in column": 0.144,
    "dimensions": 0.855,
    "head is head": 0.104,
    "mean BM25 of title": 0.784,
    "number with unit": 0.108,
    "pair in title": 0.15,
    "popularity": 0.746,
    "rare word": 0.675,
    "share of words": 1.02,
    "similar word": 0.682,
    "word in title": 0.765,
    "word near head": 0.143,
}
NAME_WEIGHTS = {
    "BM25 of description": 0.05,
    "BM25 of text": 0.325,
    "BM25 of title": 0.229,
    "amount or negation": 1.0,
    "category": 1.0,
    "condition": 0.428,
    "dimensions": 0.374,
    "mean BM25 of title": 1.185,
    "number with unit": 0.129,
    "pair in title": 0.192,
    "popularity": 1.09,
    "rare word": 0.236,
    "share of words": 0.331,
    "word in title": 0.032,
    "word near head": 0.104,
}
