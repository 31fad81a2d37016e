PYTHON ?= python3
BIN := .venv/bin
SIX_JOBS := sample_traces/six_jobs.csv --from 0 --to 15 --unit s

.PHONY: demo test lint bench docs clean compiled

demo: .venv/installed
	mkdir -p out
	$(BIN)/traceq analyze $(SIX_JOBS) --plot out/six_jobs.png --report out/six_jobs.html

test: .venv/installed-dev compiled
	$(BIN)/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

bench: .venv/installed-dev compiled
	$(BIN)/python benchmarks/speed.py

docs: .venv/installed
	$(BIN)/python docs/commands.py > docs/reference/commands.md
	$(BIN)/python docs/log_formats.py > docs/reference/log-formats.md
	$(BIN)/traceq analyze sample_traces/service_incidents.log.gz --plot docs/pictures/access-incidents.png > /dev/null
	$(BIN)/traceq analyze sample_traces/shop.log.gz --plot docs/pictures/shop-traffic.png > /dev/null
	$(BIN)/traceq analyze sample_traces/counter.csv --plot docs/pictures/counter.png > /dev/null
	$(BIN)/traceq whatif sample_traces/service.log.gz --load 1.6 --plot docs/pictures/access-log.png > /dev/null
	$(BIN)/traceq whatif sample_traces/service_10_users.jtl.gz --use-users 24 --plot docs/pictures/capacity-knee.png > /dev/null
	$(BIN)/traceq whatif sample_traces/calls.csv --target wait-p80=20s --plan 1h --plot docs/pictures/plan.png > /dev/null
	$(BIN)/python -c "import traceq; traceq.analyze('sample_traces/threads.log.gz').plot('concurrency').savefig('docs/pictures/slowing.png')"

clean:
	rm -rf .venv out

# An editable install has no byte code of its own, and Python may be set not to write any.
compiled: | $(BIN)/python
	$(BIN)/python -m compileall -q traceq

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python compiled
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/installed
