"""The dashboard in a browser, and the routes that only it uses. All share one service."""

import gzip
import io
import json
import re
import zipfile

from playwright.sync_api import expect

from consumers.common.limits import LARGEST_UNPACKED_FILE
from tests.consumers.dashboard.actions import DRAWN, READER, button, enter, find, point_at, work
from tests.events import edge
from tests.servers.processes import ROOT, eventually
from tests.servers.service import problem

MARKUP = "<img src=x onerror=alert(1)>"
TABLE = "ID,Name,Role,Work,Predecessors\n1,Tiles,Tiler,2h,\n2,Grout,Tiler,,1\n3,Seal,Tiler,soon,2\n"

# From and until which hour, in UTC, the pixels of a row have a bar's colour. Lines are too thin.
PAINTED = """async (row) => {
  const { viewport } = await import("./internal/page/viewport.js");
  const canvas = document.getElementById("gantt");
  if (!canvas.width) return null;
  const y = viewport.y(row + 0.5) + 11;
  const { data } = canvas.getContext("2d").getImageData(0, y, canvas.width, 1);
  const blue = (x) => data[4 * x + 2] - data[4 * x] > 150;
  const xs = [...Array(canvas.width).keys()].filter((x) => [x, x + 2, x + 4].every(blue));
  const { start, span, left, pixels } = viewport;
  const hours = (x) => ((start + ((x - left) / pixels) * span) / 3600) % 24;
  return xs.length ? [xs[0], xs.at(-1) + 4].map((x) => Math.round(hours(x))) : null;
}"""


HOUSE = [
    {"type": "clock.set", "now": "2027-01-04T08:00:00Z"},
    {"type": "role.set", "role": "mason"},
    {"type": "role.set", "role": "roofer"},
    work("walls", "4h", role="mason", work_low="3h", work_high="6h"),
    work("roof", "4h", role="roofer", after=["walls"], deadline="2027-01-04T17:00"),
]


def painted(page, row, hours):
    eventually(lambda: page.evaluate(PAINTED, row) == hours, 30)


def upload(service, workspace, name, content, **options):
    path = f"/internal/workspaces/{workspace}/file"
    return service.http.post(path, params={"name": name}, content=content, **options)


def test_an_event_moves_a_bar(page, visit, service, name):
    visit(None)
    expect(page.locator("#example")).to_contain_text(f"/v1/workspaces/{name}/events")
    service.publish(name, HOUSE)
    painted(page, 1, [12, 16])
    service.publish(name, work("walls", "2h"))
    painted(page, 1, [10, 14])

    for key in ("ArrowDown", "ArrowDown"):
        page.locator("#gantt").press(key)
    expect(page.locator("#tip")).to_contain_text(re.compile("roof.*19:00.*23:00"))  # in Tokyo
    page.keyboard.press("Enter")
    expect(page.locator("#inspector h2")).to_have_text("roof")


def test_explain_what_if_and_apply(page, visit, service, name):
    visit(HOUSE)
    painted(page, 0, [8, 12])
    page.locator("#gantt").click(position={"x": 300, "y": 74})
    expect(page.locator("#why")).to_contain_text(
        service.http.get(f"/v1/workspaces/{name}/explain?item=walls").json()["text"]
    )
    expect(page.locator("#why")).to_contain_text("Slack")
    expect(page.locator("#forecast")).to_contain_text("95% by")

    outcome, before = page.locator("#what-if"), service.snapshot(name)["schedule"]
    enter(page.get_by_label("Waits for"), "roof")
    expect(outcome).to_contain_text("cycle")
    enter(page.get_by_label("Estimate"), "6h")
    expect(outcome).to_contain_text("2 tasks would move. The plan ends 2 h later.")
    expect(outcome).to_contain_text("roof would miss")
    assert service.snapshot(name)["schedule"] == before
    button(page, "Apply").click()
    expect(page.locator("#tiles")).to_contain_text("1 at risk")

    button(page, "It is done").click()
    expect(outcome).to_contain_text("no longer at risk")
    button(page, "Apply").click()
    painted(page, 1, [8, 12])
    assert service.http.get(f"/v1/workspaces/{name}/tasks/walls").json()["done"]


def test_six_weeks_on_a_site_end_in_may_provisionally(page, visit):
    lines = (ROOT / "tests" / "cases" / "weeks" / "site-weeks.ndjson").read_text().splitlines()
    holiday = {"absence": "holiday", "role": "ground", "start": "2027-03-22", "end": "2027-03-26"}
    visit([*map(json.loads, lines), {"type": "absence.set", **holiday}])
    end = page.locator("#tiles .card").first
    expect(end).to_contain_text(re.compile("May.*provisional.*1 unscheduled"))
    expect(point_at(page, "frame")).to_contain_text("Done: start inferred, finish reported")
    expect(point_at(page, "inspect")).to_contain_text("cannot be kept, so this time is held")
    expect(point_at(page, "paint")).to_contain_text("Provisional")
    expect(point_at(page, "holiday")).to_contain_text("this role does not work")
    keys = ["Worked", "Assumed or inferred", "Held for an appointment", "Provisional", "Absence"]
    expect(page.locator("[data-mark]:visible")).to_have_text(keys)

    page.get_by_label("Done work").uncheck()
    eventually(lambda: not page.evaluate(DRAWN, "dig"), 30)
    find(page, "dig")
    expect(page.locator("#facts")).to_contain_text(re.compile("Startedinferred.*Finished.*8 Mar"))
    expect(point_at(page, "dig")).to_contain_text("Done")


def test_no_figure_improves_when_work_loses_its_dates(page, visit, service, name):
    visit(HOUSE)
    find(page, "walls")
    enter(page.get_by_label("Estimate"), "1h")
    expect(page.locator("#what-if")).to_contain_text("The plan ends 3 h earlier")
    service.publish(name, {"type": "role.set", "role": "roofer", "end": "2027-01-04T16:30"})
    enter(page.get_by_label("Estimate"), "5h")
    expect(page.locator("#what-if")).to_contain_text("The plan would have no known end")
    button(page, "Apply").click()
    end = page.locator("#tiles .card").first
    expect(end).to_contain_text(re.compile("Unknown.*1 task without dates"))
    expect(page.locator("#tiles")).to_contain_text("1 at risk")


def test_progress_is_reported_corrected_and_taken_back(page, visit, service, name):
    """The workspace is in New York, and the browser is in Tokyo."""

    def reported(**expected):
        button(page, "Report").click()
        path = f"/v1/workspaces/{name}/tasks/roof"
        eventually(lambda: expected.items() <= service.http.get(path).json().items(), 30)
        expect(outcome).to_have_text("Applied.")

    zone = {"type": "settings.set", "timezone": "America/New_York"}
    visit([*HOUSE, zone, {"type": "clock.set", "now": "2027-01-08T12:00Z"}])
    find(page, "roof")
    form, outcome, facts = page.get_by_label("Progress"), *map(page.locator, ["#report", "#facts"])
    expect(form).to_contain_text("Dates are in America/New_York")
    button(page, "Report").click()
    expect(outcome).to_contain_text("nothing to report")

    form.get_by_label("Started on").fill("2027-01-05")
    form.get_by_label("Started at").fill("09:30")
    form.get_by_label("Spent").fill("5")
    reported(started="2027-01-05T14:30:00Z", spent_seconds=5 * 3600, overrun=True)
    expect(facts).to_contain_text(re.compile("5 Jan.*23:30.*Overrun"))
    expect(point_at(page, "roof")).to_contain_text("Overrun")
    expect(form.get_by_label("Spent")).to_have_value("")
    form.get_by_label("Remaining").fill("90m")
    reported(remaining_seconds=5400, overrun=False)
    expect(facts).to_contain_text("Remaining1.5 h")

    form.get_by_label("Finished on").fill("2027-01-09")
    expect(form.get_by_label("Done")).to_be_checked()
    button(page, "Report").click()
    expect(outcome).to_contain_text("has not happened yet")
    form.get_by_label("Finished on").fill("2027-01-06")
    form.get_by_label("Finished at").fill("16:00")
    reported(done=True, finished="2027-01-06T21:00:00Z")
    expect(page.locator("#recent")).to_contain_text("Deadline missed")
    expect(page.locator("#recent")).not_to_contain_text("recovered")
    expect(page.locator("#tiles")).to_contain_text("1 missed")

    expect(page.locator("#inspector")).to_contain_text("Correct or reopen")
    form.get_by_label("Finished on").fill("2027-01-07")
    reported(finished="2027-01-07T21:00:00Z", started="2027-01-05T14:30:00Z")
    expect(facts).to_contain_text(re.compile("Finished.*8 Jan.*06:00"))
    button(page, "Fit").click()
    expect(point_at(page, "roof")).to_contain_text(re.compile("8 Jan.*06:00.*Missed"))
    form.get_by_label("Done").uncheck()
    form.get_by_label("Remaining").fill("2h")
    reported(done=False, finished=None, remaining_seconds=7200)


def test_baselines_are_taken_chosen_and_compared_with(page, visit, service, name):
    def take(baseline):
        button(page, "Take a baseline").click()
        enter(page.locator("#take-baseline").get_by_label("Name"), baseline)
        expect(picker).to_have_value(baseline)

    visit(HOUSE)
    picker, variance = page.get_by_label("Baseline", exact=True), page.locator("#variance")
    take("Contract")
    service.publish(name, work("walls", "6h"))
    find(page, "walls")
    expect(variance).to_contain_text(re.compile("Startunchanged.*End2 h later.*Work2 h more"))
    expect(point_at(page, "roof")).to_contain_text(re.compile("Baseline: .*21:00.*ends 2 h later"))
    take("Revised")
    expect(variance).to_contain_text(re.compile("Revised.*Endunchanged"))
    picker.select_option("Contract")
    expect(variance).to_contain_text("End2 h later")
    picker.select_option("")
    expect(variance).to_be_hidden()
    expect(point_at(page, "roof")).not_to_contain_text("Baseline")

    button(page, "Take a baseline").click()
    page.locator("#take-baseline").get_by_label("Name").fill("Contract")
    expect(button(page, "Replace it")).to_be_visible()


def test_markup_in_names_stays_text_in_every_view(page, visit, service, name):
    visit(
        [
            {"type": "role.set", "role": MARKUP},
            work(MARKUP, "1h", name=MARKUP, role=MARKUP, deadline="2001-01-01"),
            edge(MARKUP, "b"),
        ]
    )
    expect(page.locator("#recent")).to_contain_text(MARKUP)
    service.publish(name, work("t", "1h", role=f"{MARKUP}?"))
    page.get_by_label("Search and filter").fill("ONERROR")
    page.locator("#hits").get_by_text(MARKUP).click()
    for part in ("#inspector h2", "#why"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    views = {"Health": ["#deadlines", "#loads"], "Matching": ["#graph"], "Feed": ["#rejections"]}
    for view, parts in views.items():
        button(page, view).click()
        for part in parts:
            expect(page.locator(part)).to_contain_text(MARKUP)
    assert page.locator("main img").count() == 0


def test_a_wrong_token_is_asked_for_again_and_a_reader_cannot_apply(page, visit):
    visit(HOUSE, "wrong-0123456789abcdef")
    expect(page.locator("#token-trouble")).to_have_text("That token is not known.")
    enter(page.get_by_placeholder("Token"), READER)
    page.locator("#recent").get_by_role("button", name="walls").click()
    button(page, "It is done").click()
    expect(page.locator("#what-if")).to_contain_text("may only read")
    for action in ("Apply", "Report", "Take a baseline"):
        assert button(page, action).count() == 0


def test_a_dropped_file_starts_a_workspace(page, visit, service):
    visit(None)
    expect(page.locator("#welcome")).to_be_visible()
    files = page.evaluate_handle(
        """(text) => {
          const files = new DataTransfer();
          files.items.add(new File([text], "Bath room.csv"));
          return files;
        }""",
        TABLE,
    )
    page.dispatch_event("body", "drop", {"dataTransfer": files})
    button(page, "Start the workspace").click()
    result = page.locator("#upload-result")
    expect(result).to_contain_text('Bath room.csv row 4, column "Work"')
    expect(result.locator("pre")).to_contain_text("row 3")
    button(page, "Close").click()
    expect(page.get_by_label("Workspace", exact=True)).to_have_value("Bath-room")
    expect(page.locator("#recent")).to_contain_text("Grout")
    assert len(service.snapshot("Bath-room")["schedule"]["slots"]) == 3


def test_files_that_are_refused(service, name):
    service.publish(f"{name}.taken", HOUSE)
    assert "another name" in problem(upload(service, f"{name}.taken", "a.csv", TABLE), 409)
    reader = {"Authorization": f"Bearer {READER}"}
    assert "may not write" in problem(upload(service, name, "a.csv", TABLE, headers=reader), 403)
    elsewhere = '{"type": "reschedule", "workspace": "other"}'
    assert 'for workspace "other"' in problem(upload(service, name, "a.json", elsewhere), 400)
    with zipfile.ZipFile(nested := io.BytesIO(), "w") as archive:
        archive.writestr(
            "a.gz", gzip.compress(bytes(1 << 20)) * (1 + (LARGEST_UNPACKED_FILE >> 20))
        )
    assert "may unpack to" in problem(upload(service, name, "a.zip", nested.getvalue()), 413)
    assert service.http.get(f"/v1/workspaces/{name}").status_code == 404


def test_the_page_needs_no_token_and_is_not_in_the_schema(service):
    answer = service.http.get("/", headers={"Authorization": ""})
    assert "default-src 'none'" in answer.headers["content-security-policy"]
    assert "unsafe" not in answer.headers["content-security-policy"]
    assert "elsewhere" in problem(
        service.http.get("/", headers={"Origin": "http://a.example"}), 403
    )
    assert "no file" in problem(service.http.get("/internal/page/page.py"), 404)
    assert "/internal" not in service.http.get("/openapi.json").text


def test_a_restart_leaves_no_gap(page, visit, service, name):
    page.excused += "|net::ERR_"
    visit(HOUSE)
    painted(page, 1, [12, 16])
    assert service.stop() == 0
    assert "Traceback" not in service.output()
    expect(page.locator("#status")).to_have_text("Reconnecting…")

    page.context.set_offline(True)  # so that it misses these
    service.start()
    for hours in (1, 2, 3):
        last = service.publish(name, work("walls", f"{hours}h"))["seq"]
    page.context.set_offline(False)
    expect(page.locator("#status")).to_have_text("Live")
    painted(page, 1, [11, 15])
    button(page, "Feed").click()
    stamps = [re.compile(f"^#{seq} ") for seq in range(last, 0, -1)]
    expect(page.locator("#updates small")).to_have_text(stamps)
