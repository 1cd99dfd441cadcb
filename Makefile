PYTHON ?= python3
VENV ?= .venv
# Extra arguments: make reproduce ARGS="--config scale=paper"
ARGS ?=

.PHONY: reproduce test test-lowest lint docs environment lock rule-graph

reproduce: environment
	@"$(VENV)/bin/python" workflow/scripts/reproduce.py $(ARGS)

test: environment
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 "$(VENV)/bin/python" -m pytest -n auto --dist loadfile $(ARGS)

# The library's tests, with each dependency at the lowest version that pyproject.toml allows. Needs Python 3.11 or 3.12.
test-lowest:
	$(PYTHON) -m venv "$(VENV)-lowest"
	@"$(VENV)-lowest/bin/python" -m pip install --no-compile --no-deps -r requirements-lowest.lock > "$(VENV)-lowest/install.log" 2>&1 \
		|| { tail -n 30 "$(VENV)-lowest/install.log"; exit 1; }
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 NUMBA_CACHE_DIR="$(abspath $(VENV))-lowest/numba" \
		"$(VENV)-lowest/bin/python" -m pytest -n auto --dist loadfile --library-only $(ARGS)

docs: environment
	NO_MKDOCS_2_WARNING=1 "$(VENV)/bin/python" -m mkdocs build --strict

lint: environment
	"$(VENV)/bin/python" -m ruff check .
	"$(VENV)/bin/python" -m ruff format --check .
	"$(VENV)/bin/python" -m mypy
	"$(VENV)/bin/python" workflow/scripts/lint.py

environment: $(VENV)/installed

$(VENV)/installed: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "offkilter needs Python 3.11 or later: make PYTHON=python3.11")'
	@echo "Installing the pinned environment in $(VENV); pip's output is in $(VENV)/install.log"
	@$(PYTHON) -m venv "$(VENV)"
	@{ "$(VENV)/bin/python" -m pip install -r requirements.lock && "$(VENV)/bin/python" -m pip install --no-deps -e .; } \
		> "$(VENV)/install.log" 2>&1 || { tail -n 30 "$(VENV)/install.log"; exit 1; }
	@touch "$@"

# The picture in docs/reproducing.md. Needs Graphviz, and the data sets: the rules that read one appear once it is there.
rule-graph: environment
	"$(VENV)/bin/python" -m snakemake data
	"$(VENV)/bin/python" -m snakemake --rulegraph | dot -Tsvg -Grankdir=LR -Gnodesep=0.08 -Nheight=0.25 > docs/images/rule-graph.svg

# Needs uv.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate -o requirements.lock
	uv pip compile pyproject.toml --extra test --resolution lowest-direct --universal --python-version 3.11 --no-header --no-annotate -o requirements-lowest.lock
