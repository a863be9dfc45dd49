PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= dev
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-all lint benchmark

demo: $(VENV)/.base
	$(BIN)/hucrf demo

test: $(VENV)/.kernels
	$(PYTEST) -m "not slow"

# The quick tests, and then the slow ones: real data, notebooks, Spark, a browser and clusters.
test-all: test
	$(PYTEST) -m slow

lint: $(VENV)/.$(EXTRAS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.benchmarks
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Compiling the kernels once here saves each test worker from doing so.
$(VENV)/.kernels: $(VENV)/.$(EXTRAS)
	$(BIN)/hucrf parse --model tests/tagger/format_2 hucrf/demo/queries.txt >/dev/null
	touch $@

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.$(EXTRAS) $(VENV)/.benchmarks: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@
