# `make demo` and `make test` set up everything they need in .venv, with pip alone.

SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python; do \
	$$python -c '$(SUPPORTED)' 2>/dev/null && echo $$python && break; done)
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test slow-tests lint types docs installs peers pins
.NOTPARALLEL:

demo: .venv/product.installed
	$(BIN)/lotwise demo

test: lint
	$(PYTEST) -m 'not slow'

slow-tests: .venv/tools.installed
	$(PYTEST) -m slow

lint: .venv/tools.installed types
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports

types:
	mkdir -p build/typing/lotwise
	for layer in flows tasks models data; do ln -sfn ../../../$$layer build/typing/lotwise/$$layer; done
	$(BIN)/mypy -p lotwise

# Rewrites what the manual takes from the code: the reference tables, and the examples' output.
docs: .venv/tools.installed
	$(BIN)/python docs/generate.py
	$(BIN)/python -m docs.examples

# Slow: installs a wheel and a git URL of the last commit outside the checkout, and runs each.
installs:
	PYTHON=$(PYTHON) .ci/installs

# What `python -m benchmarks peers` compares with.
peers: .venv/tools.installed
	$(INSTALL) --no-deps --upgrade --target build/peers statsforecast==2.1.1 stockpyl==1.0.2 \
		adagio==0.2.6 coreforecast==0.0.20 fugue==0.9.9 threadpoolctl==3.8.0 triad==1.0.4 \
		utilsforecast==0.2.17

# The only target that needs uv.
pins:
	uv pip compile pyproject.toml --universal --python-version 3.11 --all-extras --group dev \
		--no-header --no-annotate --quiet --output-file constraints.txt

$(BIN)/python:
	@test -n "$(PYTHON)" || { echo "Lotwise needs Python 3.11, 3.12 or 3.13."; exit 1; }
	@# Debian's Python can lack the part of venv that installs pip.
	@$(PYTHON) -m venv .venv >/dev/null || \
		{ $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $@ install -q pip; }

.venv/product.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, which takes a few minutes the first time."
	$(INSTALL) -e .
	touch $@

.venv/tools.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, which takes a few minutes the first time."
	$(INSTALL) 'pip>=25.1'
	$(INSTALL) --no-compile -e '.[dask,postgres,sftp]' --group dev
	@# pip would compile on one core, and every library's own tests too.
	-@$(BIN)/python -W ignore -m compileall -qq -j 0 -x '/tests/' .venv/lib flows tasks models
	touch $@ .venv/product.installed
