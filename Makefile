# Needs only Python 3.11 to 3.14, for which the lock has wheels. PYTHON=/path/to/python names one.
# uv goes into .tools, and the locked dependencies into .venv.
PYTHON ?= python3 python3.14 python3.13 python3.12 python3.11
IS_SUITABLE := -c 'import ensurepip, sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))' 2>/dev/null
UV := .tools/bin/uv
BIN := .venv/bin

.PHONY: tools install demo test lint bench

install: tools
	@$(UV) sync --quiet --frozen --inexact --python .tools/bin/python $(GROUPS)

demo: install
	@exec $(BIN)/dvpp demo $(ARGS)

# More processes than two cores, since the fault tests mostly wait.
test: install $(BIN)/openapi-python-client
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

lint: install
	$(UV) lock --check --quiet
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# In an environment of its own, since it would hold back the service's httpx and typer.
$(BIN)/openapi-python-client: | install
	UV_TOOL_DIR=.venv/apart UV_TOOL_BIN_DIR=$(BIN) $(UV) tool install --quiet --python .tools/bin/python openapi-python-client==0.29.1

bench: GROUPS = --group bench
bench: install
	$(BIN)/python -m benchmarks $(ARGS)

# What an unsuitable Python or an interrupted try left in .tools is made anew.
tools:
	@test -x $(UV) && .tools/bin/python $(IS_SUITABLE) && exit; \
	for python in $(PYTHON); do \
		$$python $(IS_SUITABLE) || continue; \
		echo "Setting up .tools with $$($$python --version)" >&2; \
		rm -rf .tools && $$python -m venv .tools && \
		.tools/bin/python -m pip install --quiet --disable-pip-version-check uv==0.13.15; \
		exit; \
	done; \
	echo "This needs Python 3.11 to 3.14 with its venv module (python3-venv on Debian and Ubuntu)." >&2; \
	echo "Tried: $(PYTHON). Install one, or name it: make PYTHON=/path/to/python $(MAKECMDGOALS)" >&2; \
	exit 1
