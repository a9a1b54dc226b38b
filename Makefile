# Needs only Python 3.11 or later. uv goes into .tools, and the locked dependencies into .venv.
PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin

.PHONY: install demo test lint bench

install: $(UV)
	@$(UV) sync --quiet --frozen --inexact --python .tools/bin/python $(GROUPS)

demo: install
	@exec $(BIN)/dvpp demo $(ARGS)

# More processes than two cores, since the fault tests mostly wait.
test: install
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

lint: install
	$(UV) lock --check --quiet
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: GROUPS = --group bench
bench: install
	$(BIN)/python -m benchmarks $(ARGS)

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/python -m pip install --quiet --disable-pip-version-check uv==0.13.15
