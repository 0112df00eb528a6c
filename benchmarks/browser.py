"""A report in headless Chromium, without a network. The tests use this too."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Page, sync_playwright

NAMES = "chromium", "chromium-browser", "google-chrome"
MISSING = "No Chromium is on the PATH. Install it, or name it in COMPOMAP_BROWSER."
WINDOW = {"width": 1280, "height": 1000}


def find_chromium() -> str | None:
    """Return the program, if there is one."""
    return os.getenv("COMPOMAP_BROWSER") or next(filter(None, map(shutil.which, NAMES)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    """Start the browser."""
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=find_chromium()) as browser:
        yield browser


@contextmanager
def opened(browser: Browser, report: Path, **device: Any) -> Iterator[Page]:
    """Open a report until it has drawn. It is an error if it prints anything, or asks for another file."""
    faults: list[str] = []
    with browser.new_page(**{"viewport": WINDOW, "offline": True} | device) as page:
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack or error.message))
        page.on("request", lambda request: faults.extend({request.url.partition("#")[0]} - {report.as_uri()}))
        try:
            page.goto(report.as_uri())
            settle(page)
            yield page
        finally:
            if faults:
                raise RuntimeError(f"The page is at fault: {faults}")


def settle(page: Page) -> None:
    """Wait until the explorer has drawn its present state."""
    page.wait_for_selector("#explorer[aria-busy=false]")


def reading(page: Page) -> dict[str, float]:
    """Return the coordinates and the values that the readout shows."""
    text = page.inner_text("#probe span >> nth=0").rpartition(" at ")[2]
    return {name: float(value) for name, value in re.findall(r"([\w/]+) (?:= )?(-?\d[\d.e+-]*)", text)}


def fidelity(page: Page) -> list[float]:
    """Return what the page states of the shown field: its own distance from the model, and the model's error."""
    return list(map(float, re.findall(r"(?:model by|about) (\d[\d.e+-]*)", page.inner_text("#fidelity"))))


def move_slider(page: Page, index: int, value: float) -> None:
    """Move a slider as a user would, and wait for the picture."""
    page.locator(f"#slider{index}").fill(f"{value:.10g}")
    settle(page)
