"""The `hucrf` command: one module for each verb, holding its flags and its printing."""
