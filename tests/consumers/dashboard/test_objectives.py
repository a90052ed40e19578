"""Weights, the weighted lateness, advice and the frozen period, in a browser."""

import pytest
from playwright.sync_api import expect

from tests.consumers.dashboard.actions import READER, button, enter, find, point_at
from tests.edits import START
from tests.events import CLOCK, HOUR, SMALL_JOB_WAITS, deliverable, settings, task
from tests.servers.processes import eventually

PLAN = [CLOCK, *SMALL_JOB_WAITS]

# Whether the chart's ground is tinted at each of some times. It looks below the last row.
TINTED = """async (times) => {
  const { viewport } = await import("./internal/page/viewport.js");
  const context = document.getElementById("gantt").getContext("2d");
  const pixel = (time) => context.getImageData(viewport.x(time), viewport.height - 20, 1, 1).data;
  return times.map(pixel).map(([red, , blue]) => blue - red > 10);
}"""


def test_a_weight_is_shown_and_changed(page, visit, service, name):
    visit([*PLAN, deliverable("all", deadline=START + 30 * HOUR)])
    tiles, outcome = page.locator("#tiles"), page.locator("#what-if")
    expect(tiles).to_contain_text("18 h late, weighted · small")
    expect(point_at(page, "small")).to_contain_text("11:00, weight 2")
    expect(point_at(page, "big")).not_to_contain_text("weight")

    find(page, "small")
    expect(page.locator("#why dl")).to_contain_text("Weight2")
    enter(page.get_by_label("Weight"), "2000000")
    expect(outcome).to_contain_text("less than or equal to 1000000")
    enter(page.get_by_label("Weight"), "0.5")
    expect(outcome).to_contain_text("The weighted lateness would fall to 4.5 h.")
    button(page, "Apply").click()
    expect(tiles).to_contain_text("4.5 h late, weighted")

    find(page, "all")
    enter(page.get_by_label("Weight"), "7")
    button(page, "Apply").click()
    expect(page.locator("#why dl")).to_contain_text("Weight7")
    button(page, "Health").click()
    for words in ("weight 0.5", "weight 7", "lateness is 4.5 h. The objective is makespan."):
        expect(page.locator("#deadlines")).to_contain_text(words)


@pytest.mark.parametrize("place", ["#advice", "#inspector"])
def test_the_advice_is_tried_and_applied(page, visit, service, name, place):
    visit(PLAN)
    if place == "#inspector":
        find(page, "small")
    panel = page.locator(place)
    expect(panel).to_contain_text("Under the objective lateness, small would be on time")
    button(panel, "Try the objective lateness").click()
    expect(panel).to_contain_text("small would be no longer at risk")
    assert service.snapshot(name)["deadlines"]["at_risk"] == ["small"]
    button(panel, "Apply").click()
    expect(page.locator("#tiles")).to_contain_text("On time")
    expect(button(page, "Try the objective lateness")).to_have_count(0)


def test_a_reader_gets_the_advice_but_cannot_apply_it(page, visit):
    visit(PLAN, READER)
    button(page, "Try the objective lateness").click()
    expect(page.locator("#advice")).to_contain_text("This token may only read.")


def test_the_frozen_period_is_marked(page, visit, service, name):
    def tinted(*expected):
        times = [START + HOUR * hours for hours in (1, 3.8, 4.2)]
        eventually(lambda: page.evaluate(TINTED, times) == [*expected], 30)

    visit([*PLAN, settings(freeze="4h")])
    expect(page.locator("[data-mark=frozen]")).to_be_visible()
    tinted(True, True, False)
    service.publish(name, [settings(freeze=None), task("big", work="9h")])
    tinted(False, False, False)


def test_the_feed_says_which_plan_was_kept(page, visit, service, name):
    visit([*PLAN, settings(objective="lateness", full_threshold=0)])
    service.publish(name, task("big", work="11h"))
    expect(page.locator("#recent li").first).to_contain_text("The repaired plan was kept")
