# `make run` rebuilds the paper, `make docs` builds the manual and `make test` runs the tests. Each sets up .venv/ first.
PYTHON ?= $(shell command -v python3.11 || command -v python3.12 || command -v python3.13 || command -v python3)
BIN := .venv/bin

.PHONY: install run explore docs test lint benchmark

run: .venv/installed
	$(BIN)/snakemake --cores all $(ARGS)

explore: .venv/installed
	$(BIN)/heterocyst explore $(ARGS)

install: .venv/installed

docs: .venv/installed-dev
	$(BIN)/python docs/generate_reference.py
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs docs/_build
	@echo "Open docs/_build/index.html"

test: .venv/installed-dev
	$(BIN)/pytest -n auto $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed-benchmarks
	$(BIN)/python benchmarks/speed.py $(ARGS)

$(BIN)/python:
	@"$(PYTHON)" -I pipeline/heterocyst/common/platforms.py
	"$(PYTHON)" -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch .venv/installed $@

.venv/installed-benchmarks: .venv/installed-dev
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[benchmarks]"
	touch $@
