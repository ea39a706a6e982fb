PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench ros

demo: $(VENV)/.run
	$(BIN)/nearfar demo

test: $(VENV)/.dev
	$(BIN)/pytest -n 4 --dist loadgroup

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

ros: $(VENV)/.ros

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "nearfar needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[dev]'
	touch $@ $(VENV)/.run

$(VENV)/.bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[bench]'
	touch $@

$(VENV)/.ros: tests/ros/requirements.txt | $(BIN)/python
	$(PYTHON) -m venv $(VENV)/ros
	$(VENV)/ros/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	touch $@
