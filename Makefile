PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Finds calls that another system's standard library lacks. Leaving out other packages makes it quick.
ELSEWHERE := --config-file= --no-site-packages --ignore-missing-imports --cache-dir=/dev/null

.PHONY: demo test lint bench clean

demo: $(VENV)/.installed
	$(BIN)/vqpipe demo

test: lint
	$(BIN)/pytest -n 2

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy vqpipe stages
	$(BIN)/mypy $(ELSEWHERE) --platform win32 vqpipe stages
	$(BIN)/mypy $(ELSEWHERE) --platform darwin vqpipe stages

bench: $(VENV)/.installed-dev
	$(BIN)/python benchmarks/speed.py

clean:
	rm -rf $(VENV) build *.egg-info .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q vqpipe stages
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q vqpipe stages
	touch $@ $(VENV)/.installed
