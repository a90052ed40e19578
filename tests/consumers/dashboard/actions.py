"""What the tests of the dashboard do on its page."""

from playwright.sync_api import expect

from tests.servers.processes import eventually

WRITER, READER = "writer-0123456789abcdef", "reader-0123456789abcdef"

# Where on the page the middle of a task's bar or of an absence is, and the bar.
DRAWN = """async (id) => {
  const { chart } = await import("./internal/page/gantt.js");
  const box = [...chart.boxes, ...chart.absences].find((box) => (box.bar ?? box.absence).id === id);
  const { left, top } = document.getElementById("gantt").getBoundingClientRect();
  return box && { ...box.bar, at: [left + box.x + box.width / 2, top + box.y + box.height / 2] };
}"""


def work(task, length, **fields):
    return {"type": "task.set", "task": task, "work": length, **fields}


def enter(field, text):
    field.fill(text)
    field.press("Enter")


def point_at(page, item):
    """Move the mouse over an item, and return its tooltip."""

    def is_described():
        if drawn := page.evaluate(DRAWN, item):
            page.mouse.move(*drawn["at"])
        return page.locator("#tip:visible strong").all_inner_texts() == [item]

    eventually(is_described, 30)
    return page.locator("#tip")


def find(page, item):
    page.get_by_label("Search and filter").fill(item)
    page.locator("#hits").get_by_text(item, exact=True).click()
    expect(page.locator("#inspector h2")).to_have_text(item)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)
