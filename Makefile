PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo pictures test test-floor lint

demo: .venv/installed
	mkdir -p build
	$(BIN)/pipeline generate combine --variables 2000 --ratio 4.0 -z 0.01 --out build/demo.cnf
	$(BIN)/pipeline run build/demo.cnf --stages partition,feininit,portfolio > build/demo.out; \
		status=$$?; grep -v '^v' build/demo.out; test $$status -eq 10
	$(BIN)/pipeline verify build/demo.cnf build/demo.out

# The pictures of the docs. examples/convert_roster.py says where to get Instance17.txt.
ROSTER ?= Instance17.txt
pictures: .venv/installed-dev
	mkdir -p build
	$(BIN)/pipeline warmup
	$(BIN)/python examples/convert_roster.py $(ROSTER) build/roster.opb
	$(BIN)/pipeline run build/roster.opb --threads 1 --timeout 10 --plot docs/roster.svg > build/roster.out; \
		$(BIN)/pipeline verify build/roster.opb build/roster.out
	$(BIN)/pipeline generate combine --variables 50000 --ratio 4.0 -z 0.005 --out build/two.cnf
	$(BIN)/pipeline run build/two.cnf --stages partition,feininit,portfolio --plot docs/trace.svg > build/two.out; \
		$(BIN)/pipeline verify build/two.cnf build/two.out

# The lower folders' tests run with numba's bounds checks on. The algorithms' run both ways.
test: .venv/installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 tests/sls_runtime tests/formula tests/partition tests/sls tests/combine
	$(BIN)/pipeline warmup
	$(BIN)/pytest -q -n 2 tests/test_*.py tests/pipeline tests/sls

# The command line's tests, with the oldest typer that pyproject.toml allows. That goes into a
# second environment, which takes all other packages from the first.
test-floor: .venv/installed-dev
	$(BIN)/python -m venv --clear --without-pip build/floor
	site=$$(echo build/floor/lib/python*/site-packages); \
		echo "$(CURDIR)"/.venv/lib/python*/site-packages > $$site/rest.pth; \
		$(BIN)/pip install --quiet --target $$site \
			"typer==$$(sed -n 's/.*"typer>=\([0-9.]*\)".*/\1/p' pyproject.toml)"
	build/floor/bin/python -m pytest -q tests/pipeline/cli/test_calling.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
