"""Pools, parts of a person and joint tasks on the page."""

import re
from itertools import combinations

from playwright.sync_api import expect

from tests.consumers.dashboard.actions import button, enter, find, point_at, work
from tests.servers.processes import eventually

# Where on the page each bar and each step of use is, and whether it is outlined or solid.
CHART = """async () => {
  const { chart } = await import("./internal/page/gantt.js");
  const { colours } = await import("./internal/page/appearance.js");
  const canvas = document.getElementById("gantt");
  const { left, top, height: bottom } = canvas.getBoundingClientRect();
  const colourAt = (x, y) => {
    const rgb = canvas.getContext("2d").getImageData(x, y, 1, 1).data.slice(0, 3);
    return `#${[...rgb].map((part) => part.toString(16).padStart(2, "0")).join("")}`;
  };
  const place = ({ x, y, width, height }) => ({
    x: left + x, y: top + y, width, height, in_view: y >= 46 && y + height <= bottom,
  });
  return {
    bars: chart.boxes.map((box) => ({
      ...box.bar,
      ...place(box),
      outlined: colourAt(box.x + box.width / 2, box.y - 2.5) === colours.accent,
    })),
    uses: chart.uses.map((area) => ({
      ...area.use,
      ...place(area),
      solid: colourAt(area.x + 3, area.y + 3) === colours.use,
    })),
  };
}"""

CLOCK = {"type": "clock.set", "now": "2027-01-04T08:00:00Z"}
CRANE = [{"role": "crane"}]
SITE = [
    CLOCK,
    {"type": "role.set", "role": "crew", "capacity": 4},
    {"type": "role.set", "role": "crane"},
    work("lift", "4h", role="crew", units=2, needs=CRANE, priority=2),
    work("dig", "3h", role="crew", priority=1),
    work("fence", "2h", role="crew", priority=1),
    work("unload", "2h", needs=CRANE),
]


def bars(page, count):
    eventually(lambda: len(page.evaluate(CHART)["bars"]) == count, 30)
    return page.evaluate(CHART)["bars"]


def overlap(one, other):
    return all(
        one[at] < other[at] + other[size] and other[at] < one[at] + one[size]
        for at, size in (("x", "width"), ("y", "height"))
    )


def test_a_pool_has_lanes_and_a_joint_task_has_a_bar_on_each_role(page, visit):
    visit(SITE)
    drawn = bars(page, 5)
    assert not any(overlap(*pair) for pair in combinations(drawn, 2))
    expect(point_at(page, "fence")).to_contain_text("crew at its start: full, 4 of 4 in use")
    expect(point_at(page, "lift")).to_contain_text("crew ×2 · with crane")  # noqa: RUF001

    [on_crane] = [bar for bar in drawn if (bar["id"], bar["role"]) == ("lift", "crane")]
    page.mouse.click(on_crane["x"] + 20, on_crane["y"] + 5)
    expect(page.locator("#facts")).to_contain_text("RolecrewUnits2 of 4Needscrane")
    both = [("lift", "crew"), ("lift", "crane")]
    eventually(lambda: [(b["id"], b["role"]) for b in bars(page, 5) if b["outlined"]] == both, 30)

    steps = [step for step in page.evaluate(CHART)["uses"] if step["name"] == "crew"]
    shown = [(step["mean"], step["solid"]) for step in steps]
    assert shown == [(4, True), (3, False), (2, False), (0, False)]
    page.mouse.move(steps[1]["x"] + 5, steps[1]["y"] + 5)
    expect(page.locator("#tip")).to_contain_text("Use: 3 of 4 in use")


def test_the_keys_reach_every_lane(page, visit):
    visit(SITE)
    for bar in sorted(bars(page, 5), key=lambda bar: (bar["y"], bar["x"])):
        page.locator("#gantt").press("ArrowRight" if bar["id"] == "unload" else "ArrowDown")
        expect(page.locator("#tip strong")).to_have_text(bar["id"])
        expect(page.locator("#tip")).to_contain_text(f"{bar['role']} at its start")


def test_bars_keep_their_lanes_when_another_leaves(page, visit, service, name):
    tasks = [
        work(f"t{lane}{turn}", "2h", role="pool", release=f"2027-01-04T{8 + 2 * turn:02}:{lane}0")
        for turn in range(4)
        for lane in range(3)
    ]
    visit([CLOCK, {"type": "role.set", "role": "pool", "capacity": 3}, *tasks])
    before = {bar["id"]: bar["lane"] for bar in bars(page, 12)}
    service.publish(name, {"type": "task.remove", "task": "t00"})
    assert before.pop("t00") == 0
    assert {bar["id"]: bar["lane"] for bar in bars(page, 11)} == before


def test_causes_and_changes_to_units_needs_and_capacity(page, visit, service, name):
    visit(SITE)
    find(page, "unload")
    expect(page.locator("#why")).to_contain_text("unload waits for 1 of 1 on crane, held by lift")
    expect(page.get_by_label("Units", exact=True)).to_be_hidden()
    outcome = page.locator("#what-if")
    enter(page.get_by_label("Capacity"), "2")
    expect(outcome).to_contain_text("1 task would move. The plan ends 2 h earlier.")

    find(page, "lift")
    enter(page.get_by_label("Estimate"), "5h")
    expect(outcome).to_contain_text("2 tasks would move.")
    page.get_by_label("Needed role").fill("crane")
    enter(page.get_by_label("Units needed"), "0")
    button(page, "Apply").click()
    bars(page, 4)
    enter(page.get_by_label("Units", exact=True), "4.5")
    expect(outcome).to_contain_text("lift: needs more than the capacity of crew")
    button(page, "Apply").click()
    expect(page.locator("#facts")).to_contain_text(re.compile("4.5 of 4.*capacity of crew"))
    assert service.http.get(f"/v1/workspaces/{name}/tasks/lift").json()["needs"] == []
    button(page, "Health").click()
    expect(page.locator("#deadlines")).to_contain_text("needs more than the capacity of crew")
    expect(page.locator("#loads tr", has_text="crane")).to_have_text("crane12 h")


def test_far_rows_of_different_heights_are_reached(page, visit):
    def shows(task):
        eventually(
            lambda: any(b["id"] == task and b["in_view"] for b in page.evaluate(CHART)["bars"]), 30
        )

    sizes = [12 if number < 60 else 1 for number in range(200)]
    pools = [
        {"type": "role.set", "role": f"p{n}", "capacity": size} for n, size in enumerate(sizes)
    ]
    tasks = [
        work(f"t{n}.{k}.", "1h", role=f"p{n}") for n, size in enumerate(sizes) for k in range(size)
    ]
    visit([CLOCK, *pools, *tasks])
    shows("t0.0.")
    page.locator("#gantt").press("End")
    shows("t199.0.")
    for task in ("t40.11.", "t120.0."):
        find(page, task)
        shows(task)


def test_roles_are_shown_by_name(page, visit):
    names = {"crew": "Riggers", "crane": "Tower"}
    visit([*SITE, *({"type": "role.set", "role": r, "name": n} for r, n in names.items())])
    bars(page, 5)
    expect(point_at(page, "lift")).to_contain_text("with Tower")
    find(page, "unload")
    expect(page.locator("#why")).to_contain_text("waits for 1 of 1 on Tower")
    expect(page.locator("#facts")).to_contain_text("NeedsTower")
    expect(page.get_by_label("Role to resize")).to_have_text("Tower")
    button(page, "Health").click()
    expect(page.locator("#loads")).to_contain_text("Work ÷ capacity")
