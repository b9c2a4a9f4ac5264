PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: run test bench docs

run: .venv/.installed
	$(BIN)/dtaflow demo

test: .venv/.installed-dev
	$(BIN)/pytest -n 2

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
