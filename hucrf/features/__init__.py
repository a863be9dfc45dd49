"""Tokens to arrays: words, affixes, n-grams, gazetteers, clusters and vectors."""
