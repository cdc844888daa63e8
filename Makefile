PYTHON ?= python3
BIN := .venv/bin

QT_PACKAGES := libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 libxkbcommon0 fonts-dejavu-core \
	libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-image0 libxcb-randr0 libxcb-render-util0 \
	libxcb-shape0 libxcb-xkb1 libxkbcommon-x11-0
TEST_PACKAGES := xvfb xdotool mbpoll poppler-utils

.PHONY: demo test lint bench pictures

demo: .venv/installed
	@sh tools/system-packages.sh $(QT_PACKAGES)
	$(BIN)/cellctl demo

# Three workers for two cores, because the tests in real time mostly wait.
test: .venv/installed
	@sh tools/system-packages.sh $(QT_PACKAGES) $(TEST_PACKAGES)
	$(BIN)/pytest -q -n 3 --dist worksteal

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	@sh tools/system-packages.sh $(QT_PACKAGES)
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks $(ONLY)

pictures: .venv/installed
	@sh tools/system-packages.sh $(QT_PACKAGES)
	$(BIN)/python -m tools.pictures docs/pictures

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
