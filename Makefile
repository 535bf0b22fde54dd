PYTHON ?= python3
VENV ?= .venv
DEVICE ?= cpu
NEWEST_PYTHON ?= python3.13
PEER ?= .venv-smpybandits
CUDA ?= .venv-cuda
PEER_PYTHON ?= $(PYTHON)
BIN := $(VENV)/bin
FIGURES := BENCH_DEVICE=$(DEVICE) SMPYBANDITS_PYTHON=$(PEER)/bin/python CUDA_PYTHON=$(CUDA)/bin/python $(BIN)/python -m experiments
# Installs skip the bytecode, so let Python keep it for the modules that it uses.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all test-versions lint docs figures paper guard suite gradients lattice baselines quality live pictures bench gpu-report search tables

demo: $(VENV)/.has-core
	$(BIN)/rcpd run paper-pareto --policy rcpd-paper --policy sw-ucb --policy rcpd-guarded --trials 4096 --seed 2026

test: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

test-all: $(VENV)/.has-test $(VENV)/.has-parquet
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m ""

# The tests on the oldest versions that pyproject.toml allows, and on the newest.
test-versions: $(BIN)/uv
	$(BIN)/uv venv -q --clear --python $(PYTHON) .venv-oldest
	$(BIN)/uv pip install -q --python .venv-oldest --resolution lowest-direct -e ".[test]"
	.venv-oldest/bin/pytest -q -n auto --maxprocesses 4 --dist worksteal
	$(BIN)/uv venv -q --clear --python $(NEWEST_PYTHON) .venv-newest
	$(BIN)/uv pip install -q --python .venv-newest -e ".[test]"
	.venv-newest/bin/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.has-docs
	$(BIN)/sphinx-build -q -E -W --keep-going -d build/doctrees docs build/docs
	@echo "Open build/docs/index.html"

# Every table and picture of the docs. Run it again to go on after an interruption.
figures: $(VENV)/.has-benchmark $(VENV)/.has-peers $(VENV)/.has-gymnax $(PEER)/.ready $(CUDA)/.ready
	$(FIGURES)

paper guard suite gradients lattice baselines quality live pictures bench gpu-report: $(VENV)/.has-core
	$(FIGURES) $@

quality live: $(VENV)/.has-benchmark $(VENV)/.has-peers
pictures: $(VENV)/.has-gymnax
# `make bench DEVICE=gpu` times ours on a GPU. SMPyBandits needs old NumPy and SciPy, and so Python 3.11 or older.
bench: $(VENV)/.has-benchmark $(if $(filter gpu,$(DEVICE)),$(VENV)/.has-cuda) $(PEER)/.ready
# It compiles for an A100, and needs no GPU. The CUDA plugin takes about 6 GB.
gpu-report: $(CUDA)/.ready

tables: $(VENV)/.has-core
	$(BIN)/python -m experiments.tables.ranks
	$(BIN)/python -m experiments.tables.stream

search: $(VENV)/.has-core
	$(BIN)/python -m experiments.suite.search

$(CUDA)/.ready: pyproject.toml
	$(PYTHON) -m venv $(CUDA)
	$(CUDA)/bin/pip install -q -e ".[cuda]"
	touch $@

$(PEER)/.ready:
	$(PEER_PYTHON) -m venv $(PEER)
	$(PEER)/bin/pip install -q "numpy<1.24" "scipy<1.11" SMPyBandits
	touch $@

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install -q uv

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --no-compile -e ".[$*]"
	touch $@ $(VENV)/.has-core
