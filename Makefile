PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= dev
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-all lint docs refresh-docs benchmark

# The README's example.
demo: $(VENV)/.base
	$(BIN)/hucrf train --catalog hucrf/demo/shop/catalog.csv --workdir run-shop --overwrite
	echo "fjelvik jaket under 200" | $(BIN)/hucrf search --model run-shop --format pretty

# These tests run tiny programs once, so XLA would spend longer optimising them than they take.
test: $(VENV)/.kernels
	JAX_DISABLE_MOST_OPTIMIZATIONS=1 $(PYTEST) -m "not slow"

# The quick tests, and then the slow ones: real data, the docs' examples, notebooks, Spark, a browser and clusters.
test-all: test
	$(PYTEST) -m slow

lint: $(VENV)/.$(EXTRAS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in site/. Any warning fails the build.
docs: $(VENV)/.$(EXTRAS)
	$(BIN)/mkdocs build

# Write the reference pages from the source, and the output of each example and notebook from a run.
refresh-docs: $(VENV)/.$(EXTRAS)
	$(BIN)/python -m tests.docs.reference
	$(BIN)/python -m tests.docs.examples
	$(BIN)/python -m tests.test_notebooks

benchmark: $(VENV)/.benchmarks
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Compiling the modules and the kernels once here saves each test worker from doing so.
$(VENV)/.kernels: $(VENV)/.$(EXTRAS)
	$(BIN)/python -m compileall -q hucrf
	$(BIN)/hucrf parse --model tests/tagger/format_2 hucrf/demo/queries.txt >/dev/null
	touch $@

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[serve]'
	touch $@

$(VENV)/.$(EXTRAS) $(VENV)/.benchmarks: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@
