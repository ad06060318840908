"""How long a change takes to show in the lab, against the bare flight. Needs Chromium."""

import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

from playwright.sync_api import Page, sync_playwright

from bitsim.examples import example_text
from bitsim.lab.experiment import checked_scenario, circuit, load_text
from bitsim.simulation.run import fly_scenario

REPEATS = 9
# From a click on a switch to the first frame that is drawn after the new run.
_CLICK = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    const began = performance.now();
    document.getElementById("switch-parity.gyro").click();
    do await frame(); while (document.body.classList.contains("busy"));
    await frame();
    return (performance.now() - began) / 1000;
}"""


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def measure(page: Page, name: str) -> None:
    scenario = checked_scenario(circuit() if name == "circuit" else load_text(example_text(name)))
    bare = statistics.median(seconds(lambda: fly_scenario(scenario)) for _ in range(REPEATS))
    page.select_option("#scenario", name)
    page.wait_for_selector("body:not(.busy)")
    page.get_by_role("button", name="Pause").click()
    shown = statistics.median(page.evaluate(_CLICK) for _ in range(REPEATS))
    print(f"{name}: a change shows in {shown:.2f} s, {shown / bare:.1f} times the flight alone")


def main() -> None:
    command = [sys.executable, "-m", "bitsim", "lab", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout is not None
        try:
            url = server.stdout.readline().split()[-1]
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(reduced_motion="reduce")
                page.goto(url)
                page.get_by_role("tab", name="Monitors").click()
                for name in "circuit", "demo":
                    measure(page, name)
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
