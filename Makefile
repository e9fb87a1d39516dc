PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PEERS := .venv-bench
SYSTEM_FOLDER ?= .system
ARM := .venv-arm

# Each core has a test of its own, and idle BLAS threads would spin on them.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

.PHONY: bench demo score test test-arm test-slow test-system

demo: $(VENV)/.run
	$(BIN)/slopecam capture --sim --config examples/rig.toml --captures captures --time 60s

# Tests start hundreds of processes, which need bytecode even where Python is told to write none.
test: $(VENV)/.dev $(VENV)/.mat
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m compileall -q firmware_py kernels
	$(PYTEST)
	PYTHONPATH=$(VENV)/mat $(BIN)/pytest -q tests/inputs/tables/test_matlab.py

test-slow: $(VENV)/.dev
	$(PYTEST) -m slow

test-system: $(VENV)/.dev
	tests/system/build_image.sh $(SYSTEM_FOLDER)
	SYSTEM_FOLDER=$(SYSTEM_FOLDER) $(BIN)/pytest -v -o 'python_files=step_*.py' tests/system -k '$(ONLY)'

test-arm: $(VENV)/.run $(ARM)/.ready
	$(BIN)/python -m tests.arm $(ARM) $(ONLY)

score: $(VENV)/.run $(VENV)/.photos
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.score $(ONLY) $(if $(AGAINST),--against $(AGAINST))

bench: $(PEERS)/.peers
	$(PEERS)/bin/python -m tests.benchmarks $(ONLY)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.run

# Numba uses SciPy wherever it finds it, and the tests must show that a plain install needs none.
# So the extra `mat` has a folder apart, which only its own tests see.
$(VENV)/.mat: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --upgrade --no-deps --target $(VENV)/mat h5py scipy
	touch $@

# Only for the photographs that they hold.
$(VENV)/.photos: | $(BIN)/pip
	$(BIN)/pip install --quiet --upgrade --no-deps --target $(VENV)/photos \
		matplotlib PyWavelets scikit-image scikit-learn
	touch $@

# The peers bring SciPy, which must not be there when the tests run.
# fht-cpu is built once more without AVX, for a fair race at 128 bits.
$(PEERS)/.peers: pyproject.toml tests/benchmarks/peers.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/pip install --quiet --editable . --requirement tests/benchmarks/peers.txt
	$(PEERS)/bin/pip install --quiet --upgrade --no-deps --no-cache-dir --target $(PEERS)/narrow \
		--no-binary fht-cpu --config-settings cmake.define.HAS_AVX=OFF fht-cpu
	touch $@

$(ARM)/.ready: pyproject.toml tests/arm/setup.sh | $(BIN)/pip
	sh tests/arm/setup.sh $(BIN)/python $(ARM)
	touch $@
