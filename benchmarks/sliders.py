"""Seconds from a slider's input event to the painted page, in Chromium. Let nothing else run meanwhile."""

import argparse
import re
import shutil
import statistics
import subprocess
import sys

from playwright.sync_api import Page, sync_playwright

# The model, its slider, and the most seconds allowed.
CASES = (("sir", "beta", 0.5), ("dengue-depok", "gamma", 0.5), ("cholera", "beta_h", 1.0), ("cholera", "v", 1.0))
# Ends after the frame that paints the new results.
MOVE = """(slider, share) => new Promise((resolve, reject) => {
    const part = document.querySelector('[data-part="results"]');
    const observer = new MutationObserver(() => {
        observer.disconnect();
        if (!part.querySelector(".plot")) reject(new Error(part.parentElement.innerText));
        requestAnimationFrame(() => setTimeout(() => resolve((performance.now() - began) / 1000)));
    });
    observer.observe(part, { childList: true });
    slider.value = Math.round(share * slider.max);
    const began = performance.now();
    slider.dispatchEvent(new Event("input"));
})"""


def measure(page: Page, model: str, parameter: str, moves: int) -> list[float]:
    """Each move goes to a new value, and together they cover the slider's span."""
    page.select_option("#model", model)
    page.wait_for_selector("#results .plot")
    slider = page.locator(f'.slider[data-name="{parameter}"] [type="range"]')
    return [slider.evaluate(MOVE, (move + 0.5) / moves) for move in range(moves)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=int, default=12, choices=range(1, 51), metavar="N")
    moves = parser.parse_args().moves
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    command = [sys.executable, "-m", "wabah", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", server.stderr.readline())[0]
            flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
            page = playwright.chromium.launch(executable_path=program, args=flags).new_page()
            page.set_default_timeout(300_000)
            page.goto(f"{address}/modeller?lang=en")
            print("| Model | Slider | Median, s | Worst, s | Allowed, s |\n|---|---|---|---|---|")
            for model, parameter, allowed in CASES:
                seconds = measure(page, model, parameter, moves)
                median, worst = statistics.median(seconds), max(seconds)
                print(f"| `{model}` | `{parameter}` | {median:.2f} | {worst:.2f} | {allowed} |", flush=True)
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
