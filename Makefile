# Each target installs what it needs, Debian's packages included.
#
#   make demo            compile roadfix, and run it on a generated town
#   make test            the tests, on the sources as they are     make test TESTS=tests/matching
#   make test-compiled   the tests, on the compiled wheel
#   make lint            ruff, mypy and import-linter
#   make bench           the benchmarks, compiled                  make bench BENCH=race PEER_PYTHON=.../bin/python
#   make clean

PYTHON ?= python3
TESTS ?= -n auto --maxprocesses 4
BENCH ?= $(basename $(notdir $(shell grep -l '^if __name__ == "__main__"' benchmarks/*.py)))

# One environment runs the sources in place; the other holds the wheel built from them.
PURE := .venv
COMPILED := .venv-compiled
PIP := -m pip --quiet --disable-pip-version-check
PACKAGING := pyproject.toml setup.py $(wildcard requirements/*.txt)

# The tools are installed without bytecode, which is quicker. Unless Python may cache it, each start compiles them anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-compiled lint bench clean pure compiled compiled-with-tools packages test-packages always
.DELETE_ON_ERROR:

demo: compiled
	$(COMPILED)/bin/roadfix demo
	@echo; echo "To use roadfix in this shell:  . $(COMPILED)/bin/activate"

test: pure | test-packages
	$(PURE)/bin/python -m pytest $(TESTS)

test-compiled: compiled-with-tools | test-packages
	$(COMPILED)/bin/python -m pytest $(TESTS)

lint: pure
	$(PURE)/bin/ruff check .
	$(PURE)/bin/ruff format --check .
	$(PURE)/bin/mypy
	$(PURE)/bin/lint-imports --no-cache

bench: $(COMPILED)/.bench-tools | test-packages
	@failed=0; for name in $(BENCH); do \
		printf '\n## %s\n\n' $$name; $(COMPILED)/bin/python -m benchmarks.$$name || failed=1; \
	done; exit $$failed

clean:
	rm -rf $(PURE) $(COMPILED) build dist roadfix-demo *.egg-info

pure: $(PURE)/.ready

compiled: $(COMPILED)/.ready

compiled-with-tools: $(COMPILED)/.test-tools

packages:
	@.ci/install-packages python3-venv python3-dev gcc libc6-dev libsqlite3-mod-spatialite sqlite3

test-packages: packages
	@.ci/install-packages postgresql postgresql-postgis pgbouncer openssl \
		gpsd gpsd-clients gpsbabel socat chromium gdal-bin git systemd

$(PURE)/.ready: $(PACKAGING) | packages
	$(PYTHON) -m venv $(PURE)
	ROADFIX_PURE=1 $(PURE)/bin/python $(PIP) install --no-compile --editable '.[dev,cluster]'
	@touch $@

$(COMPILED)/.created: | packages
	$(PYTHON) -m venv $(COMPILED)
	$(COMPILED)/bin/python $(PIP) install build
	@touch $@

# A checksum rather than the files' times, so that a deleted or restored file counts as a change too.
$(COMPILED)/.sources: always | $(COMPILED)/.created
	@find engine loaders migrations $(PACKAGING) -type f -not -path '*/__pycache__/*' -exec cksum {} + | sort > $@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

# By way of the sdist, so that nothing is compiled among the sources and no earlier build leaks in. pip's cache
# knows an sdist by its name alone, and would answer with the previous wheel.
$(COMPILED)/.ready: $(COMPILED)/.sources
	@echo "Compiling roadfix. This takes some minutes, and is done again only when a source changes."
	@rm -rf dist
	ROADFIX_PURE=1 $(COMPILED)/bin/python -m build --quiet --quiet --sdist --outdir dist .
	ROADFIX_PURE=0 $(COMPILED)/bin/python $(PIP) wheel --no-cache-dir --no-deps --wheel-dir dist dist/*.tar.gz
	$(COMPILED)/bin/python $(PIP) install --force-reinstall --no-deps dist/*.whl
	$(COMPILED)/bin/python $(PIP) install dist/*.whl
	@touch $@

$(COMPILED)/.test-tools: $(COMPILED)/.ready
	$(COMPILED)/bin/python $(PIP) install --no-compile "$$(ls dist/*.whl)[dev,cluster]"
	@touch $@

$(COMPILED)/.bench-tools: $(COMPILED)/.test-tools
	$(COMPILED)/bin/python $(PIP) install --no-compile "$$(ls dist/*.whl)[bench]"
	@touch $@
