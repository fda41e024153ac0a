# Debian's own Python, where there is one: the cron user may not be able to read a pyenv in $HOME.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
PYTHONS ?= python3.11 python3.13
VENV ?= .venv
BIN := $(VENV)/bin
# pip would compile every loop anew each time; build_ext below compiles only what changed.
EDITABLE := LOOPS=none $(BIN)/pip install -q --no-build-isolation -e
LOOP_SOURCES := $(shell find rrdwrap plugins -name '*.pxd' -o -path '*/loops/*.py' -o -path 'plugins/*.py')

RUN_PACKAGES := build-essential python3-dev python3-venv librrd-dev rrdtool fonts-dejavu-core
TEST_PACKAGES := rrdcached collectd-core mrtg librrds-perl prometheus-alertmanager logrotate \
	chromium chromium-driver locales faketime \
	munin munin-node smokeping cacti dbconfig-no-thanks mariadb-server-core mariadb-client-core \
	nagios4-core icinga2-bin curl

.PHONY: demo test lint bench deb check-packages install test-tools clean

demo: install
	$(BIN)/python examples/demo.py demo

test: test-tools
	$(BIN)/pytest -q -n auto --dist worksteal

lint: test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: test-tools
	$(EDITABLE) '.[bench]'
	$(BIN)/python benchmarks/read_speed.py
	$(BIN)/python benchmarks/detector_speed.py $(DATA)
	$(BIN)/python benchmarks/query_speed.py
	$(BIN)/python benchmarks/fleet_speed.py
	$(BIN)/python -m benchmarks.overlay_cost

deb: install
	$(EDITABLE) '.[package]'
	packaging/build-deb $(BIN)/python

check-packages: deb test-tools
	@command -v micromamba >/dev/null || { echo 'This needs micromamba on the PATH.' >&2; exit 1; }
	.ci/system-packages mmdebstrap systemd-container
	packaging/check-deb dist/rrdwrap_*.deb $(MUNIN)
	packaging/check-versions $(BIN)/python
	packaging/check-wheel $(PYTHONS)

install: $(VENV)/.compiled

test-tools: install $(VENV)/.test-tools

$(VENV)/.installed: setup.cfg
	.ci/system-packages $(RUN_PACKAGES)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q --upgrade 'setuptools>=70.1' 'Cython>=3.1,<4'
	$(EDITABLE) .
	touch $@

# The cron user may not be able to write bytecode, and would then compile the source on every run.
$(VENV)/.compiled: $(VENV)/.installed setup.py $(LOOP_SOURCES)
	$(BIN)/python setup.py -q build_ext --inplace
	$(BIN)/python -m compileall -q rrdwrap plugins
	touch $@

$(VENV)/.test-tools: setup.cfg Makefile | install
	.ci/system-packages --no-start $(TEST_PACKAGES)
	$(EDITABLE) '.[test,plot,chat,cluster,mysql]'
	touch $@

clean:
	rm -rf $(VENV) build dist demo *.egg-info
	find rrdwrap plugins -name '*.so' -delete
