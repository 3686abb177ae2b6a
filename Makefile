PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# The tests and the audit solve small systems in several processes, where BLAS threads only hinder.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: run install test quick lint docs gallery audit fuzz bench clean

run: install
	$(BIN)/steadysweep average configs/vapour_eit.yaml --plot outputs/vapour_eit.png

install: $(VENV)/.installed

test: $(VENV)/.installed-dev
	$(ONE_THREAD) $(BIN)/python -m pytest --quiet --numprocesses auto --dist worksteal

# About half a minute: something from every package, as tests/quick.txt lists it.
quick: $(VENV)/.installed-dev
	$(ONE_THREAD) $(BIN)/python -m pytest --quiet --numprocesses auto --dist worksteal $$(cat tests/quick.txt)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

gallery: $(VENV)/.installed-dev
	$(BIN)/python tools/gallery.py

audit: $(VENV)/.installed-dev
	$(ONE_THREAD) $(BIN)/python -m tools.audit

fuzz: install
	$(BIN)/python tools/fuzz.py

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks

clean:
	rm -rf $(VENV) site .mypy_cache .pytest_cache .ruff_cache .hypothesis .import_linter_cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(PIP) --editable ".[dev]"
	touch $@

$(VENV)/.installed-docs: $(VENV)/.installed
	$(PIP) --editable ".[docs]"
	touch $@
