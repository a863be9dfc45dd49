"""Records, labels, the tokenizer and file formats. Nothing here imports JAX."""
