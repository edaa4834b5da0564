PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PYTEST := $(BIN)/pytest --numprocesses auto --dist loadgroup --durations 10
BIOME := npx --yes --prefer-offline @biomejs/biome@2.6.11
FOLDERS := assets pipelines report risk sql warehouse

.PHONY: install demo test test-slow lint lint-style lint-types lint-sql lint-imports lint-web

install: .venv/installed

demo: .venv/installed
	$(BIN)/tailhouse demo --home demo
	@echo "For those commands, first run: source .venv/bin/activate"

test: .venv/installed-test .venv/duckdb-1.4
	$(PYTEST) -m "not slow"

test-slow: .venv/installed-test
	$(PYTEST) -m slow

lint: lint-types lint-sql lint-style lint-imports lint-web

lint-style: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the mapping of folders to one package, so it is given a folder of links.
lint-types: .venv/installed-lint
	mkdir -p build/mypy/tailhouse
	for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/mypy/tailhouse/$$folder; done
	$(BIN)/mypy -p tailhouse

lint-imports: .venv/installed-lint
	$(BIN)/lint-imports --no-cache

lint-sql: .venv/installed-lint
	$(BIN)/sqlfluff lint sql

# The report's JavaScript and CSS. npx keeps the linter in its own cache, outside this folder.
lint-web:
	$(BIOME) check --error-on-warnings report

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) --editable ".[$*]"
	touch $@

# The oldest DuckDB that must be able to open the warehouse.
.venv/duckdb-1.4: | .venv/installed
	$(BIN)/python -m pip install --quiet --no-deps --target $@ "duckdb==1.4.*"
