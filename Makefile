PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt

COMPILE := $(BIN)/uv pip compile --quiet --python-version 3.11 --no-header --no-annotate pyproject.toml
OLDEST := .venv-oldest

.PHONY: demo airflow test suite compiled test-oldest lint docs pictures bench quality constraints clean

# DATA reaches the recipe through the environment, so the shell never parses the folder's name.
demo airflow: export DEMO_DATA := $(value DATA)
demo: $(VENV)/.demo
	@$(BIN)/python -m cpdflow.airflow.demo build/demo $${DEMO_DATA:+--data "$$DEMO_DATA"}

airflow: $(VENV)/.demo
	@$(BIN)/python -m cpdflow.airflow.local build/demo $${DEMO_DATA:+--data "$$DEMO_DATA"}

test: lint docs suite

suite: compiled
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

# Or both of pytest's processes, and those that they start, would compile the same code.
compiled: $(VENV)/.test
	$(BIN)/cpdflow compile

# Two versions of numba would overwrite each other's cache.
test-oldest: $(OLDEST)/.test
	NUMBA_CACHE_DIR="$$PWD/$(OLDEST)/numba" $(OLDEST)/bin/pytest -q -p no:cacheprovider -m oldest \
		tests/test_floors.py tests/airflow/test_demo.py

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.test
	$(BIN)/zensical build --strict --clean
	@echo "The manual is build/site/index.html"

pictures: $(VENV)/.test
	$(BIN)/python -m benchmarks.gallery
	$(BIN)/python -m benchmarks.pictures
	$(BIN)/python -m benchmarks.review --machines 5 --picture docs/review.png

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.command

quality: $(VENV)/.bench
	$(BIN)/python -m benchmarks.quality
	$(BIN)/python -m benchmarks.plants
	$(BIN)/python -m benchmarks.steadiness

# Airflow 3.1.0 does not start on the newest of its own dependencies, so the oldest set takes them
# from the week of its release.
constraints: $(BIN)/uv
	$(COMPILE) --universal --extra all --group test --group bench --group neighbours \
		-o constraints.txt
	$(COMPILE) --universal --extra all --group oldest --resolution lowest-direct --upgrade \
		--exclude-newer 2025-10-01 --exclude-newer-package river=false -o constraints-oldest.txt

clean:
	rm -rf $(VENV) $(OLDEST) .cache build dist

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check uv

$(VENV)/.demo: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) -e '.[airflow]'
	@touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) -e '.[all]' --group $*
	@touch $@

$(OLDEST)/.test: pyproject.toml constraints-oldest.txt | $(BIN)/uv
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python $(OLDEST)
	$(BIN)/uv pip install --quiet --python $(OLDEST)/bin/python -c constraints-oldest.txt \
		-e '.[all]' --group oldest
	@touch $@
