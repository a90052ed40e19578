"""The dashboard on a large plan, in headless Chromium.

`python -m benchmarks.dashboard [TASKS [DONE]]` takes the numbers of open and of done tasks.
"""

import statistics
import sys
import tempfile
import time
from datetime import datetime
from itertools import islice
from pathlib import Path

from benchmarks import plans
from tests.servers.browser import chromium
from tests.servers.service import Service

SECONDS = 4  # of each movement
CHANGES = 15
BATCH = 100_000  # events
NOW = int(datetime.fromisoformat("2027-01-04T00:00:00Z").timestamp())  # of the generated plan

# Sends a wheel event with every frame. Gives the times between frames, the share of them for
# which all rows in view had come, and the time and size of each fetch.
MOVE = """async ([wheel, down, seconds]) => {
  const [canvas, scroller] = ["gantt", "scroller"].map((id) => document.getElementById(id));
  const frame = () => new Promise(requestAnimationFrame);
  const { chart } = await import("./internal/page/gantt.js");
  const { viewport } = await import("./internal/page/viewport.js");
  const times = [await frame()];
  let whole = 0;
  performance.clearResourceTimings();
  while (times.at(-1) - times[0] < 1000 * seconds) {
    canvas.dispatchEvent(new WheelEvent("wheel", { ...wheel, clientX: 150 }));
    scroller.scrollTop += down;
    times.push(await frame());
    const lastRow = Math.min((viewport.top + viewport.body) / viewport.rowHeight, viewport.total);
    whole += chart.rows >= Math.floor(lastRow);
  }
  const fetched = performance.getEntriesByType("resource").filter((e) => e.name.includes("gantt?"));
  return [
    times.slice(1).map((time, place) => time - times[place]),
    whole / (times.length - 1),
    fetched.map((each) => each.duration),
    fetched.map((each) => each.decodedBodySize),
  ];
}"""

# Waits for a frame that has bars; with a task, for one in which that ends at another time.
DRAWN = """async (event) => {
  const { chart } = await import("./internal/page/gantt.js");
  const end = () => chart.boxes.find(({ bar }) => !event || bar.id === event.task)?.bar.end;
  const [before, began] = event ? [end(), performance.now()] : [undefined, 0];
  if (event) fetch("v1/workspaces/large/events", { method: "POST", body: JSON.stringify(event) });
  while (end() === before) await new Promise(requestAnimationFrame);
  return performance.now() - began;
}"""


def move(page, what, wheel, down=0):
    frames, whole, waits, sizes = page.evaluate(MOVE, [wheel, down, SECONDS])
    rate, slow = len(frames) / SECONDS, statistics.quantiles(frames, n=20)[-1]
    fetch = f"{statistics.median(waits):.0f} ms | {statistics.median(sizes) / 1000:.0f} kB"
    print(f"| {what} | {rate:.0f} | {slow:.0f} ms | {whole:.0%} | {fetch} |")


def measure(page, url):
    page.goto(url)
    opened = page.evaluate(DRAWN, None)
    time.sleep(10)  # the first question starts a process
    print("| | Frames a second | 95% within | With all rows | A fetch takes | Its size |")
    move(page, "By role, scrolling", {}, 40)
    move(page, "By role, panning", {"deltaX": 3})
    page.click("#zoom-fit")
    move(page, "By role, all time in view, scrolling", {}, 40)
    move(page, "By role, zooming in", {"deltaY": -2, "ctrlKey": True})
    page.click("#zoom-fit")
    page.click("[data-by=deliverable]")
    move(page, "By deliverable, scrolling", {}, 40)

    page.press("#gantt", "Home")
    time.sleep(1)
    delays = []
    for change in range(CHANGES):
        delays.append(
            page.evaluate(DRAWN, {"type": "task.set", "task": "t9", "work": 600 + change})
        )
        time.sleep(0.5)
    print(f"From opening the page to the first bars: {opened:.0f} ms")
    print(f"From publishing to the bar moving, median: {statistics.median(delays):.0f} ms")


def history(tasks, done):
    """Done tasks of four hours each, one after another on every role, up to now."""
    roles = max(tasks // plans.TASKS_PER_ROLE, 1)
    for task in range(done):
        finished = NOW - task // roles * 4 * 3600
        dates = {"started": finished - 4 * 3600, "finished": finished}
        yield {"type": "task.set", "task": f"d{task}", "role": f"r{task % roles}", "work": "4h"}
        yield {"type": "task.progress", "task": f"d{task}", **dates}


def main(tasks=100_000, done=0):
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        service = Service(Path(folder)).start()
        try:
            events = [*plans.generate(tasks), *plans.calendars(tasks), {"type": "reschedule"}]
            service.publish("large", events)
            past = history(tasks, done)
            while batch := list(islice(past, BATCH)):
                service.publish("large", batch)
            service.publish("large", {"type": "baseline.set", "baseline": "first"})
            measure(browser.new_page(viewport={"width": 1440, "height": 860}), service.url)
        finally:
            service.stop()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
