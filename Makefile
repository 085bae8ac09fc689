PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP_FLAGS ?=
DATA ?= $(or $(BEATWISE_DATA),data)
C_FILES := $(wildcard kernels_c/include/*.h kernels_c/src/*.[ch] kernels_c/src/*/*.[ch])
FORMATTED = $(shell find kernels_c firmware_py bench tests -name v1 -prune -o -name "*.[ch]" -print)
FOLDERS := kernels:kernels_c device:device firmware:firmware_py quantize:quantize host:host cli:cli

.PHONY: demo test lint bench models fuzz core clean

demo: $(VENV)/.base core
	$(BIN)/beatwise demo

test: $(VENV)/.dev core build/tree
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

lint: $(VENV)/.dev build/tree
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	@$(BIN)/clang-format --dry-run --Werror $(FORMATTED)
	$(BIN)/python -m mypy
	PYTHONPATH=build/tree $(BIN)/lint-imports --no-cache

bench: $(VENV)/.dev core
	$(BIN)/python -m pytest bench $(ARGS)

models: $(VENV)/.dev core
	$(BIN)/python -m beatwise.host.rebuild $(DATA)

fuzz: $(VENV)/.dev core
	$(BIN)/python tests/fuzz/run.py $(ARGS)

core: $(VENV)/.core

clean:
	rm -rf $(VENV) build dist kernels_c/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable . "setuptools>=77"
	touch $@ $(VENV)/.core

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install $(PIP_FLAGS) --editable ".[dev]"
	@# A peer client for the tests. It pins PyBluez, which a serial port does not need.
	$(BIN)/python -m pip install --no-deps bitalino
	touch $@ $(VENV)/.base $(VENV)/.core

$(VENV)/.core: $(C_FILES) kernels_c/_build.py
	$(BIN)/python setup.py --quiet build_ext --inplace --force
	touch $@

# Editors, mypy and import-linter find modules by path, so they get the package as it is installed.
build/tree:
	mkdir -p $@/beatwise
	ln -s $(addprefix ../../../,$(wildcard src/beatwise/*.py) src/beatwise/py.typed) $@/beatwise/
	for pair in $(FOLDERS); do ln -s ../../../$${pair#*:} $@/beatwise/$${pair%:*}; done
