"""The steps of a run. Each takes typed inputs, changes none of them, and returns a typed result.

A step that is worth caching is described as a `runs.cache.Stage`, and its caller has a cache run
that. To add a source, write a module here that gives a `training_set.Source`, and list it in
`train.prepare`.
"""
