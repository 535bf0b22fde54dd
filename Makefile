PYTHON ?= python3
VENV ?= .venv
DEVICE ?= cpu
NEWEST_PYTHON ?= python3.13
PEER ?= .venv-smpybandits
OLDEST_CUDA ?= .venv-cuda-oldest
NEWEST_CUDA ?= .venv-cuda-newest
PEER_PYTHON ?= $(PYTHON)
BIN := $(VENV)/bin
# Installs skip the bytecode, so let Python keep it for the modules that it uses.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all test-versions lint docs pictures baselines bench gpu-report gpu-report-oldest gpu-report-newest paper guard gradients lattice quality live suite search tables

demo: $(VENV)/.has-core
	$(BIN)/rcpd run paper-pareto --policy rcpd-paper --policy sw-ucb --policy rcpd-guarded --trials 4096 --seed 2026

test: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

test-all: $(VENV)/.has-test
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

pictures: $(VENV)/.has-gymnax
	$(BIN)/python -m experiments.pictures

baselines: $(VENV)/.has-core
	$(BIN)/python -m experiments.baselines

paper: $(VENV)/.has-core
	$(BIN)/python -m experiments.paper

guard: $(VENV)/.has-core
	$(BIN)/python -m experiments.guard.report

quality: $(VENV)/.has-benchmark $(VENV)/.has-peers
	$(BIN)/python -m experiments.benchmarks.planted
	$(BIN)/python -m experiments.benchmarks.series
	$(BIN)/python -m experiments.benchmarks.delay
	$(BIN)/python -m experiments.benchmarks.traces
	$(BIN)/python -m experiments.operating

live: $(VENV)/.has-peers
	$(BIN)/python -m experiments.benchmarks.batches
	$(BIN)/python -m experiments.batches

tables: $(VENV)/.has-core
	$(BIN)/python -m experiments.tables.ranks
	$(BIN)/python -m experiments.tables.stream

suite: $(VENV)/.has-core
	$(BIN)/python -m experiments.suite

search: $(VENV)/.has-core
	$(BIN)/python -m experiments.suite.search

lattice: $(VENV)/.has-core
	$(BIN)/python -m experiments.lattice
	$(BIN)/python -m experiments.long_streams

gradients: $(VENV)/.has-core
	$(BIN)/python -m experiments.gradients

# `make bench DEVICE=gpu` times ours on a GPU. SMPyBandits needs old NumPy and SciPy, and so Python 3.11 or older.
bench: $(VENV)/.has-benchmark $(if $(filter gpu,$(DEVICE)),$(VENV)/.has-cuda) $(PEER)/.ready
	BENCH_DEVICE=$(DEVICE) SMPYBANDITS_PYTHON=$(PEER)/bin/python $(BIN)/python -m experiments.benchmarks.speed

# Compiles for an A100 with the oldest JAX and the newest, and needs no GPU. Each CUDA plugin takes about 6 GB.
gpu-report: gpu-report-oldest gpu-report-newest

gpu-report-oldest: $(OLDEST_CUDA)/.ready
	JAX_PLATFORMS=cpu $(OLDEST_CUDA)/bin/python -m experiments.benchmarks.gpu_report --publish oldest

gpu-report-newest: $(NEWEST_CUDA)/.ready
	JAX_PLATFORMS=cpu $(NEWEST_CUDA)/bin/python -m experiments.benchmarks.gpu_report --publish newest

# The pin is the oldest series that pyproject.toml allows, and the last for Python 3.11.
$(OLDEST_CUDA)/.ready: pyproject.toml
	$(PYTHON) -m venv $(OLDEST_CUDA)
	$(OLDEST_CUDA)/bin/pip install -q -e ".[cuda]" "jax==0.10.*"
	touch $@

$(NEWEST_CUDA)/.ready: pyproject.toml
	@command -v $(NEWEST_PYTHON) >/dev/null || { \
		echo "The newest JAX is not reported, since $(NEWEST_PYTHON) is absent. Install it, or set NEWEST_PYTHON." >&2; exit 1; }
	$(NEWEST_PYTHON) -m venv $(NEWEST_CUDA)
	$(NEWEST_CUDA)/bin/pip install -q --upgrade -e ".[cuda]"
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
