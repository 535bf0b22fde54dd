PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint paper gradients quality suite

demo: $(VENV)/.has-core
	$(BIN)/rcpd run paper-gaussian --policy rcpd --policy sw-ucb --policy rcpd-paper --trials 2048

test: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: $(VENV)/.has-core
	$(BIN)/python -m experiments.paper

quality: $(VENV)/.has-benchmark
	$(BIN)/python -m experiments.benchmarks.delay
	$(BIN)/python -m experiments.benchmarks.traces

suite: $(VENV)/.has-core
	$(BIN)/python -m experiments.default_policy.compare

gradients: $(VENV)/.has-core
	$(BIN)/python -m experiments.schedules

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[$*]"
	touch $@ $(VENV)/.has-core
