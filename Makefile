PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

# The tests start many processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test quick bench docs

run: .venv/.installed
	$(BIN)/dtaflow demo

test: .venv/.installed-dev
	$(BIN)/pytest -n 2

quick: .venv/.installed-dev
	$(BIN)/pytest -n 2 -m 'not slow' tests/cases tests/transforms tests/readers tests/schemas tests/test_layout.py

bench: .venv/.installed-dev
	$(BIN)/python benchmarks/bench.py $(WORK)

docs: .venv/.installed
	$(BIN)/python -m dtaflow.reports.forms.dictionary > docs/data-dictionary.md

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, which takes a minute or two the first time"
	$(INSTALL) .
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ .venv/.installed
