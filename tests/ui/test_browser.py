"""The workbench in real Chromium."""

import re
from pathlib import Path

import pytest

import opgraph as og
from opgraph.algorithms import es, with_offspring_selection
from opgraph.problems import Sphere
from opgraph.testing import assert_same

expect = pytest.importorskip("playwright.sync_api").expect


def shown(what=None):
    return og.show(what, browser=False, block=False)


def status(page, text):
    expect(page.locator("#status")).to_contain_text(text)


def next_node(page, name):
    expect(page.locator("#graph .next b")).to_have_text(name)


def cell(page, row, column):
    return page.locator(".sheet tbody tr").nth(row).locator("td").nth(column)


@og.operator(writes="sigma")
def cool(sigma, generation, cooling=9 // 10):
    return sigma * cooling if generation > 5 else sigma


def test_a_planted_bug_is_found_by_breakpoint_and_step_back(page):
    graph = es(mu=5, lam=30).insert_before("mutate", cool())
    run = og.Run(graph, Sphere(3), seed=1, stop=og.Stop(generations=20))
    with shown(run) as workbench:
        page.goto(workbench.url)
        expect(page.locator("#graph .spliced b")).to_have_text(["cool"])
        page.get_by_label("Condition").fill("sigma.min() <= 0")
        page.keyboard.press("Enter")
        expect(page.get_by_label("Condition")).to_have_value("")
        page.keyboard.press("r")
        status(page, "breakpoint: if sigma.min() <= 0")
        expect(page.locator("#last-step")).to_have_text("after cool")
        expect(cell(page, 0, 3)).to_have_class("wrote")
        old = cell(page, 0, 3).locator("del").text_content()
        expect(cell(page, 0, 3)).to_have_text(f"0{old}")

        page.keyboard.press("b")
        next_node(page, "cool")
        assert run.scope["generation"] == 6
        assert old == f"{run.scope['offspring/sigma'][0, 0]:.6g}" != "0"
        expect(page.locator("#node")).to_contain_text(re.compile("offspring/sigma.*coolingabsent"))

        page.reload()
        next_node(page, "cool")
        expect(page.locator("#breakpoints code")).to_have_text(["if sigma.min() <= 0"])
        page.get_by_label("Assignment or expression").fill("coolin = 0.9")
        page.keyboard.press("Enter")
        expect(page.locator("#answer")).to_contain_text(re.compile("no effect.*'cooling'"))
        cell(page, 0, 0).dblclick()
        page.keyboard.type("1000")
        page.keyboard.press("Enter")
        expect(page.locator("#toast")).to_contain_text("clipped")
        page.get_by_label("Assignment or expression").fill("cooling = 0.9")
        page.keyboard.press("Enter")
        expect(page.locator("#answer")).to_have_text("cooling = 0.9")
        page.get_by_label("Breakpoint at generations/analyze").click()
        page.click("#run")
        status(page, "breakpoint: analyze")
        page.get_by_label("Breakpoint at generations/analyze").click()
        page.click("#run")
        status(page, "finished: generations")
    assert run.scope["population/sigma"].min() > 0


def test_offspring_selection_is_spliced_in_and_the_copied_code_gives_the_same_bits(page):
    with shown() as workbench:
        page.goto(workbench.url)
        page.get_by_label("algorithms", exact=True).select_option("es")
        expect(page.locator("#algorithm [name=success_ratio]")).to_have_count(0)
        page.fill("#algorithm [name=mu]", "6")
        page.fill("#problem [name=n]", "4")
        page.fill("[name=seed]", "7")
        page.fill("[name=evaluations]", "2000")
        page.get_by_text("Open in the debugger").click()
        next_node(page, "parameters")
        page.locator("nav").get_by_text("Splice").click()
        page.fill("#edit [name=success_ratio]", "0.6")
        page.get_by_text("Apply").click()
        expect(page.locator("#draft .spliced b")).to_contain_text(["select_offspring"])
        expect(page.locator("#verdict")).to_have_class("fits")
        page.click("#compare")
        expect(page.locator("#both td:last-child")).to_have_text(["evaluations"] * 2)
        expect(page.locator("#both-plots .legend button")).to_have_text(["old", "new"])
        best = page.locator("#both td:nth-child(2)").last.text_content()
        page.click("#copy")
        expect(page.locator("#toast")).to_have_text("Copied.")
        code = page.evaluate("navigator.clipboard.readText()")
        page.click("#debug-draft")
        expect(page.locator("#graph .spliced").first).to_be_visible()
        page.click("#run")
        status(page, "finished")
        expect(page.locator("[data-key=pressure] canvas")).to_be_visible()
    copied = {}
    exec(code, copied)
    assert copied["graph"] == with_offspring_selection(es(mu=6), success_ratio=0.6)
    assert_same(copied["run"], workbench.run)
    assert best == f"{copied['result'].best_quality:.6g}"


def test_a_users_space_runs_and_operators_are_listed_by_role(page):
    example = Path(__file__).parents[2] / "examples" / "own_space.py"
    with shown() as workbench:
        page.goto(workbench.url)
        page.get_by_label("algorithms", exact=True).select_option("ga")
        page.get_by_label("Your own problems").fill(f"{example}:problem")
        page.get_by_label("Your own problems").blur()
        expect(page.locator("#problem [name=rotation]")).to_have_count(0)
        page.fill("[name=evaluations]", "300")
        page.get_by_text("Open in the debugger").click()
        next_node(page, "parameters")
        page.click("#run")
        status(page, "finished")
        expect(page.locator("#graph")).to_contain_text("KeepOneTeam")
        expect(page.locator(".sheet")).to_contain_text("person 0")
        page.locator("nav").get_by_text("Splice").click()
        page.locator("#draft b", has_text="mutate").click()
        page.locator("#actions").get_by_text("Replace").click()
        expect(page.locator("optgroup[label=Selection] [value=BestSelector]")).to_have_count(1)
        expect(page.locator("[value=MeasureSteps]")).to_have_count(0)
        page.get_by_text("List the insides of single methods too").click()
        page.get_by_label("operators", exact=True).select_option("MeasureSteps")
        expect(page.locator("#edit .doc").first).to_be_visible()


def test_a_checkpoint_is_resumed_and_saved(page, tmp_path):
    half, whole = (og.Run(es(mu=3, lam=12), Sphere(3), seed=2) for _ in range(2))
    half.execute(stop=og.Stop(evaluations=200), checkpoint=tmp_path / "run.ckpt")
    whole.execute(stop=og.Stop(evaluations=500))
    with shown(tmp_path / "run.ckpt") as workbench:
        page.goto(workbench.url)
        status(page, "finished: evaluations")
        page.keyboard.press("l")
        page.fill("#dialog [name=evaluations]", "-1")
        page.keyboard.press("Enter")
        expect(page.locator("#dialog .error")).to_contain_text("evaluations must be at least 1")
        page.fill("#dialog [name=evaluations]", "500")
        page.keyboard.press("Enter")
        status(page, "paused")
        page.click("#run")
        status(page, "finished")
        page.click("#save")
        page.keyboard.press("Enter")
        expect(page.locator("#toast")).to_contain_text("Saved")
    assert_same(og.load(tmp_path / "run.ckpt"), whole)


def test_the_page_is_refused_without_its_token(page):
    with shown() as workbench:
        response = page.goto(workbench.url.rsplit("/", 2)[0])
        assert response.status == 403
        expect(page.locator("body")).to_contain_text("The token is missing")


def test_names_stay_text_and_a_failure_shows_in_place(page):
    name = "<script>window.ran = 1<script><img src=x onerror='window.ran = 1'>"

    @og.operator
    def fail(generation):
        raise ValueError(name)

    def cost(x):
        return og.Outcome(x[name], extras={name: name})

    problem = og.Problem(cost, {name: og.Real(0, 1), "b": og.Choice([name])}, name=name)
    graph = es(mu=2, lam=2).insert_after("analyze", fail(), name=name)
    run = og.Run(graph, problem, seed=1, stop=og.Stop(generations=1), variables={name: name})
    with shown(run) as workbench:
        page.goto(workbench.url)
        page.click("#run")
        status(page, "failed")
        for part in ("#runs", "#graph .failed", ".failure", "#tree", ".sheet", "#node", "#plots"):
            expect(page.locator(part)).to_contain_text(name)
        page.locator("nav").get_by_text("Splice").click()
        expect(page.locator("#draft")).to_contain_text(name)
        assert page.evaluate("[window.ran, document.scripts.length, document.images.length]") == [
            None,
            1,
            0,
        ]


def test_a_table_is_sorted_and_edited_and_the_slider_goes_back(page):
    run = og.Run(es(mu=5, lam=5), Sphere(2), seed=1)
    with shown(run) as workbench:
        page.goto(workbench.url)
        next_node(page, "parameters")
        page.keyboard.press("g")
        next_node(page, "generations")
        page.locator(".sheet").get_by_role("button", name="quality").click()
        best = int(run.scope["population/quality"].argmin())
        expect(page.locator("[aria-sort=ascending]")).to_have_text("quality")
        expect(page.locator(".sheet tbody th").first).to_have_text(str(best))
        cell(page, 0, 2).dblclick()
        page.get_by_label("New value").fill("1 / 4")
        page.keyboard.press("Enter")
        expect(cell(page, 4, 2)).to_have_text("0.25")  # It has lost its quality, and sorts last.
        assert run.scope["population/solution"][best, 1] == 0.25
        page.locator("#slider").fill("1")
        next_node(page, "create")
        expect(page.locator("#position")).to_have_text("step 1 of 4")


def small_run(**options):
    return og.Run(es(mu=2, lam=4), Sphere(2), seed=1, stop=og.Stop(generations=5), **options)


def test_a_double_click_acts_once_and_each_tab_keeps_its_run(page):
    with shown(small_run()) as workbench:
        page.goto(workbench.url)
        next_node(page, "parameters")
        other = page.context.new_page()
        other.goto(workbench.url)
        other.locator("nav").get_by_text("New").click()
        expect(other.locator("#problem [name=n]")).to_be_visible()
        other.get_by_text("Open in the debugger").dblclick(delay=60)
        expect(other.locator("#runs")).to_have_value(re.compile("2. os_es"))
        page.bring_to_front()
        page.reload()
        expect(page.locator("#runs")).to_have_value(re.compile("1. es"))
        page.locator("#runs").focus()
        page.keyboard.press("s")
        next_node(page, "create")
        expect(other.locator("#graph .next b")).to_have_text("parameters")

        page.locator("nav").get_by_text("Splice").click()
        page.locator("#draft b", has_text="mutate").click()
        page.locator("#actions").get_by_text("Insert after").click()
        page.get_by_label("operators", exact=True).select_option("NormalMutation")
        page.get_by_text("Apply").dblclick(delay=60)
        page.click("#compare")
        expect(page.locator("#both td:last-child")).to_have_text(["generations"] * 2)
        expect(page.locator("#draft .spliced")).to_have_count(1)
        expect(page.locator("#runs option")).to_have_count(2)


def test_focus_answers_and_dialogs_follow_the_user(page, tmp_path):
    (script := tmp_path / "mended.py").write_text("def make(:")
    page.set_viewport_size({"width": 900, "height": 768})
    with shown(small_run()) as workbench:
        page.goto(workbench.url)
        node = page.locator("#graph .name", has_text="mutate")
        node.press("Enter")
        expect(page.locator("#node h2")).to_contain_text("mutate")
        expect(node).to_be_focused()
        page.get_by_label("Assignment or expression").fill("evaluations")
        page.keyboard.press("Enter")
        expect(page.locator("#answer")).to_have_text("0")
        page.click("#generation")
        expect(page.locator("#answer")).to_be_empty()

        page.locator("nav").get_by_text("Splice").click()
        for button in ("#copy", "#compare", "#debug-draft"):
            expect(page.locator(button)).to_be_in_viewport(ratio=1)
        own = page.get_by_label("Your own splices")
        own.fill(f"{script}:make")
        own.blur()
        expect(page.locator("#edit-fields .error")).to_be_visible()
        script.write_text("def make(graph, depth=1):\n    return graph\n")
        own.focus()
        expect(page.locator("#edit [name=depth]")).to_be_visible()

        page.locator("nav").get_by_text("Debug").click()
        page.click("#save")
        page.fill("#dialog [name=path]", str(script))
        page.locator("#dialog .primary").dblclick(delay=60)
        expect(page.locator("#dialog .error")).to_contain_text("press OK again")
        assert script.read_text().startswith("def make")
        page.locator("#dialog .primary").click()
        expect(page.locator("#toast")).to_contain_text("Saved")
    assert og.load(script).evaluations == 2
