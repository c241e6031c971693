PYTHON ?= python3
BIN := .venv/bin
KERNEL_TESTS := tests/rounding tests/words tests/test_bounds.py

.PHONY: setup demo test bounds lint

setup: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: setup
	$(BIN)/graphkit maxcut datasets/spin_glass.txt

test: setup
	$(BIN)/python -m pytest

# Compiling is most of the cost, so these are few tests that between them reach every kernel.
bounds: setup
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=build/bounds $(BIN)/python -m pytest $(KERNEL_TESTS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
