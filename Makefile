# Each target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=...`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# pip follows the user's own index settings. CI passes a faster installer.
INSTALL ?= $(BIN)/python -m pip install --quiet
MARKS := not slow
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
METADATA := pyproject.toml salib_rpf/adapter/salib_rpf.pth salib_rpf/adapter/salib_rpf.start

.PHONY: demo test test-slow lint docs docs-outputs benchmarks

demo: $(VENV)/.core
	$(BIN)/salib-rpf demo

test: $(VENV)/.dev
	$(ONE_THREAD) $(BIN)/python -m pytest --quiet --numprocesses auto --maxprocesses 4 \
		--dist worksteal -m "$(MARKS)" $(ARGS)

test-slow:
	$(MAKE) test MARKS=slow

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Builds docs/_build/html from nothing, and so runs all the manual's code.
docs: $(VENV)/.docs
	rm -rf docs/_build docs/gallery
	$(ONE_THREAD) MPLBACKEND=Agg $(BIN)/sphinx-build -M html docs docs/_build \
		--quiet --fail-on-warning $(ARGS)

# Also stores what the code prints and draws in the pages themselves.
docs-outputs:
	$(MAKE) docs ARGS="--define refresh_outputs=1"

benchmarks: $(VENV)/.dev
	$(ONE_THREAD) $(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: $(METADATA) | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.dev: $(METADATA) | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	touch $@ $(VENV)/.core

$(VENV)/.docs: $(METADATA) | $(BIN)/python
	$(INSTALL) --editable ".[docs]"
	touch $@ $(VENV)/.core
