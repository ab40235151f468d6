PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
SOURCES = $(shell find grammar compiler schedule backends -name '*.py')

.PHONY: demo test test-long lint package

demo: $(VENV)/.warm
	$(BIN)/plantc solve models/paint_works.plant --time-limit 20 --html demo.html
	@echo "The chart is in demo.html"

test: $(VENV)/.ready
	$(BIN)/pytest -n auto --maxprocesses 4 -m "not long"

test-long: $(VENV)/.ready
	$(BIN)/pytest -n auto --maxprocesses 4 -m long

# mypy cannot follow the mapping of folders to packages, so it reads an installed copy.
lint: $(VENV)/.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install --quiet --no-deps --target build/typed .
	cd build/typed && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml --strict -p plantc
	cd benchmarks && MYPYPATH=../build/typed $(abspath $(BIN))/mypy --config-file ../pyproject.toml .

package: $(VENV)/.ready
	BUILD_PYTHON=$(abspath $(BIN))/python bash .ci/package

$(VENV)/.warm: $(VENV)/.ready $(SOURCES)
	$(BIN)/plantc warm-up
	touch $@

$(VENV)/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
