"""The workbench and the report in real Firefox. FIREFOX names its program, if the driver cannot find it."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import opgraph as og
from opgraph.algorithms import es
from opgraph.problems import Sphere
from opgraph.report import write_report
from opgraph.testing import assert_same

pytestmark = pytest.mark.slow
webdriver = pytest.importorskip("selenium.webdriver")
CSS = "css selector"


@pytest.fixture(scope="module")
def firefox():
    path = os.environ.get("GECKODRIVER") or shutil.which("geckodriver")
    if not path:
        pytest.skip("Install Firefox and geckodriver, or set GECKODRIVER to its path.")
    options = webdriver.FirefoxOptions()
    options.add_argument("-headless")
    options.binary_location = os.environ.get("FIREFOX", "")
    with webdriver.Firefox(options, webdriver.FirefoxService(path)) as driver:
        driver.set_window_size(1366, 850)
        yield driver


def wait(driver, script, *arguments):
    from selenium.webdriver.support.ui import WebDriverWait

    WebDriverWait(driver, 120, 0.05).until(
        lambda _: driver.execute_script(f"return {script}", *arguments), f"{script} {arguments}"
    )


def see(driver, selector, text):
    script = "document.querySelector(arguments[0])?.textContent.includes(arguments[1])"
    wait(driver, script, selector, text)


def press(driver, keys):
    webdriver.ActionChains(driver).send_keys(keys).perform()


def test_a_run_is_stepped_extended_and_spliced(firefox):
    run, whole = (
        og.Run(es(mu=2, lam=6), Sphere(3), seed=1, stop=og.Stop(generations=n)) for n in (3, 5)
    )
    with og.show(run, browser=False, block=False) as workbench:
        firefox.get(workbench.url)
        see(firefox, "#graph .next", "parameters")
        for key, node in [("s", "create"), ("b", "parameters"), ("g", "generations")]:
            press(firefox, key)
            see(firefox, "#graph .next", node)
        see(firefox, ".sheet", "quality")
        press(firefox, "r")
        see(firefox, "#status", "finished")
        press(firefox, "l")
        field = firefox.find_element(CSS, "#dialog [name=generations]")
        field.clear()
        field.send_keys("5", webdriver.Keys.ENTER)
        see(firefox, "#status", "paused")
        firefox.find_element(CSS, "#run").click()
        see(firefox, "#status", "finished")
        wait(
            firefox,
            "document.querySelector('[data-key=quality] canvas').getContext('2d')"
            ".getImageData(0, 0, 300, 150).data.some(Boolean)",
        )
        firefox.find_element(CSS, "nav [data-tab=splice]").click()
        see(firefox, "#edit", "success_ratio")
        apply = firefox.find_element(CSS, "#edit .primary")
        webdriver.ActionChains(firefox).double_click(apply).perform()
        see(firefox, "#code", "with_offspring_selection")
        firefox.find_element(CSS, "#compare").click()
        see(firefox, "#both tbody tr:last-child", "generations")
        assert firefox.find_element(CSS, "#code").text.count("with_offspring_selection") == 1
        assert firefox.find_element(CSS, "#edit .error").text == ""
    whole.execute()
    assert_same(run, whole)


def test_a_study_and_its_report_show_their_pictures(firefox, tmp_path):
    study = og.Experiment(
        tmp_path,
        algorithms=["es"],
        problems=[Sphere(2)],
        stop=og.Stop(generations=2),
        repetitions=2,
    )
    with ThreadPoolExecutor(1) as executor:
        results = study.run(executor=executor, progress=False)
    with og.show(study, browser=False, block=False) as workbench:
        firefox.get(workbench.url)
        see(firefox, "#progress", "2 of 2")
        see(firefox, "#study-plots", "Median best so far")
    firefox.get(write_report(results).as_uri())
    widths = firefox.execute_script("return [...document.images].map((i) => i.naturalWidth)")
    assert len(widths) == 2
    assert all(widths)
