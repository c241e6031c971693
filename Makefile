PYTHON ?= python3
BIN := .venv/bin
WORKERS ?= -n 2 --dist loadfile
KERNEL_TESTS := $(wildcard tests/estimators/*/test_search.py) tests/estimators/word_embedding/test_counting.py tests/test_bounds.py

.PHONY: setup demo test bounds lint wheel oldest

setup: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: setup
	$(BIN)/graphkit maxcut datasets/spin_glass.txt

test: setup
	$(BIN)/python -m pytest $(WORKERS)

# Compiling is most of the cost, so these are few tests that between them reach every kernel.
bounds: setup
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=build/bounds $(BIN)/python -m pytest $(KERNEL_TESTS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel: setup
	rm -rf dist
	$(BIN)/python -m build --outdir dist . > /dev/null
	PYTHON=$(PYTHON) bash .ci/check-install "$(CURDIR)"/dist/*.whl

# These versions have wheels for Python 3.11 and 3.12.
oldest:
	$(PYTHON) -m venv --clear build/oldest
	$(PYTHON) .ci/oldest.py > build/oldest/pins.txt
	build/oldest/bin/python -m pip install --quiet --only-binary :all: -r build/oldest/pins.txt
	build/oldest/bin/python -m pip install --quiet --no-deps --editable .
	NUMBA_CACHE_DIR="$(CURDIR)/build/oldest/kernels" build/oldest/bin/python -m pytest $(WORKERS)
