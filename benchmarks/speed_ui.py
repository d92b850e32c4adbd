"""How soon the workbench shows a step in Chromium, and what watching costs a run."""

import contextlib
import io
import os
import shutil
import statistics
import sys
import time

import numpy as np
from harness import main
from playwright.sync_api import sync_playwright
from speed_core import verdict

import opgraph as og
from opgraph.algorithms import es, os_es
from opgraph.problems import Ackley, Rastrigin

#: Clicks Step, and answers with the milliseconds until the page has painted the next position.
STEP = """() => new Promise((resolve) => {
  const position = document.querySelector("#position"), before = position.textContent;
  const start = performance.now();
  const observer = new MutationObserver(() => {
    if (!position.textContent || position.textContent === before) return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - start)));
  });
  observer.observe(position, { childList: true });
  document.querySelector("#step").click();
})"""
PYTHON = og.Problem(lambda x: float(np.abs(x).sum()), og.Real(-5, 5, n=20))
RUNS = {
    "the demo's OS-ES": (os_es(mu=40, rho=2, success_ratio=0.85, max_pressure=None), Ackley(100)),
    "ES, 10 variables": (es(), Rastrigin(10)),
    "10,000 individuals": (es(mu=10_000, lam=10_000), Rastrigin(30)),
    "a Python objective": (es(), PYTHON),
}
SECONDS, REPEATS = 1, 3


@contextlib.contextmanager
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        sys.exit("The workbench's benchmark needs Chromium. Install it, or set CHROMIUM.")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path) as browser,
    ):
        yield browser.new_page(viewport={"width": 1366, "height": 768})


@contextlib.contextmanager
def watching(page, run):
    with contextlib.redirect_stdout(io.StringIO()):
        workbench = og.show(run, browser=False, block=False)
    with workbench:
        page.goto(workbench.url)
        page.wait_for_selector("#graph .next")
        yield


def ui_step():
    run = og.Run(*RUNS["10,000 individuals"], seed=1)
    run.execute(stop=og.Stop(generations=2))
    run.stop = og.Stop()
    with chromium() as page, watching(page, run):
        page.locator(".sheet").get_by_role("button", name="x0").click()
        times = [page.evaluate(STEP) for _ in range(7 * 5)][7:]
    print("\nFrom a click on Step to the painted page, 10,000 sorted individuals of 30 variables:")
    print(f"  median {statistics.median(times):.0f} ms, longest {max(times):.0f} ms", end=" ")
    print(verdict(max(times), 100))


def timed(run, page=None, breakpoint=False):
    """Return the seconds to the run's end: alone, or from a click on Run in the page."""
    with watching(page, run) if page else contextlib.nullcontext():
        if breakpoint:
            page.get_by_label("Condition").fill("generation < 0")
            page.keyboard.press("Enter")
            page.wait_for_selector("#breakpoints li")
        start = time.perf_counter()
        if page:
            page.evaluate("document.querySelector('#run').click()")
        else:
            run.execute()
        while not run.finished:
            time.sleep(0.01)
        return time.perf_counter() - start


def ui_watching():
    print(f"\nA run of about {SECONDS} s that the page shows, against the same run alone:")
    with chromium() as page:
        for name, parts in RUNS.items():
            og.Run(*parts, seed=1).execute(stop=og.Stop(generations=2))
            pace = og.Run(*parts, seed=1).execute(stop=og.Stop(seconds=SECONDS / 4))

            def new_run(share=1.0, parts=parts, pace=pace):
                stop = og.Stop(evaluations=round(4 * share * pace.evaluations))
                return og.Run(*parts, seed=1, stop=stop)

            pairs = [(timed(new_run()), timed(new_run(), page)) for _ in range(REPEATS)]
            alone, watched = map(statistics.median, zip(*pairs, strict=True))
            recorded = timed(new_run(0.2), page, breakpoint=True) / (0.2 * alone)
            print(
                f"  {name}: {watched / alone:.2f} times as long {verdict(watched / alone, 1.2)}; "
                f"with a breakpoint {recorded:.1f} times",
                flush=True,
            )


CASES = []
MEASURES = [ui_step, ui_watching]

if __name__ == "__main__":
    main(CASES, sys.argv[1:], MEASURES)
