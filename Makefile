PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt

.PHONY: demo airflow test lint bench quality constraints clean

# DATA reaches the recipe through the environment, so the shell never parses the folder's name.
demo: export DEMO_DATA := $(value DATA)
demo: $(VENV)/.demo
	@$(BIN)/python -m cpdflow.airflow.demo build/demo $${DEMO_DATA:+--data "$$DEMO_DATA"}

airflow: $(VENV)/.demo
	@$(BIN)/python -m cpdflow.airflow.local build/demo

test: lint
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.speed

quality: $(VENV)/.bench
	$(BIN)/python -m benchmarks.quality

constraints: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra all --group test --group bench --group neighbours pyproject.toml -o constraints.txt

clean:
	rm -rf $(VENV) build dist

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check uv

$(VENV)/.demo: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) -e '.[airflow]'
	@touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) -e '.[all]' --group $*
	@touch $@
