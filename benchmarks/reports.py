"""What a report costs to write, to open and to play."""

import shutil
import sys
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.harness import Rows, Skipped, hour, process

_FRAMES_A_SECOND = """new Promise((done) => {
    let frames = 0;
    const began = performance.now();
    const count = (now) => {
        if (now - began > 3000) done(frames / 3);
        else requestAnimationFrame(count);
        frames++;
    };
    count(began);
})"""


def reports(scratch: Path) -> Rows:
    """Manhattan with 2,000 vehicles, in Chromium with no graphics card."""
    if not (chromium := shutil.which("chromium")):
        raise Skipped("install chromium.")
    network, requests, vehicles = hour("manhattan", 2_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        for file in requests, network / "day1.csv.gz":
            files = "--network", network, "--requests", file, "--vehicles", vehicles
            line = sys.executable, "-m", "fleet", "run", *files, "--runtime", "local", "--force"
            bare = process(*line, "--out", scratch / "run", "--no-report")
            drawn = process(*line, "--out", scratch / "run")
            page, began, report = (
                browser.new_page(),
                time.perf_counter(),
                scratch / "run/report.html",
            )
            page.goto(report.as_uri())
            page.wait_for_selector("body[data-ready]")
            opened = time.perf_counter() - began
            page.click("#play")
            yield {
                "requests": file.name,
                "CPU ÷ without": f"{drawn.cpu / bare.cpu:.2f}",
                "GB": f"{drawn.gigabytes:.2f}",
                "page, MB": f"{report.stat().st_size / 1e6:.1f}",
                "opens in, s": f"{opened:.1f}",
                "frames a second": f"{page.evaluate(_FRAMES_A_SECOND):.0f}",
            }
            page.close()
