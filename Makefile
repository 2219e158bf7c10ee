PYTHON ?= python3
BIN := .venv/bin

.PHONY: types

types:
	mkdir -p build/typing/lotwise
	for layer in flows tasks models; do ln -sfn ../../../$$layer build/typing/lotwise/$$layer; done
	$(BIN)/mypy -p lotwise
