"""The dates that Microsoft Project stored in a file, read without the reader under test.

A task is comparable unless it, or anything that it waits for or holds, is one of these:

- on a resource that is overbooked at some time, by the stored dates and units;
- split, or delayed by leveling;
- scheduled by hand on a weekday without working hours.

Of summaries and begun work only the finish is compared. Done work and an empty plan have no dates.

Project always writes its summary task, UID 0. A file without it is from another program, which may
end a morning's work after the lunch break: there, a finish at 13:00 counts as 12:00.
"""

from collections import defaultdict
from datetime import date
from xml.etree import ElementTree

import networkx as nx


class StoredPlan:
    def __init__(self, path):
        self.root = ElementTree.parse(path).getroot()
        for element in self.root.iter():
            element.tag = element.tag.rpartition("}")[2]
        rows = [row for row in self.root.findall("Tasks/Task") if row.findtext("IsNull") != "1"]
        self.tasks = {row.findtext("UID"): row for row in rows}
        self.assignments = self.root.findall("Assignments/Assignment")
        self.start = min(self.root.findtext("StartDate"), *(row.findtext("Start") for row in rows))

    def comparable(self):
        """Return, by UID, the start (None if it is not compared) and the finish."""
        graph, tainted = self._influence(), set()
        for uid in self._overbooked() | self._unsupported():
            tainted |= {uid} | nx.descendants(graph, uid)
        return {
            uid: (
                None
                if task.findtext("ActualStart") or task.findtext("Summary") == "1"
                else task.findtext("Start"),
                self._finish(task),
            )
            for uid, task in self.tasks.items()
            if uid not in tainted and not task.findtext("ActualFinish") and len(self.tasks) > 1
        }

    def _influence(self):
        graph, last_at = nx.DiGraph(), {}
        for uid, task in self.tasks.items():
            level = int(task.findtext("OutlineLevel"))
            last_at[level] = uid
            graph.add_edge(("before", uid), uid)
            if parent := last_at.get(level - 1):
                graph.add_edges_from([(uid, parent), (("before", parent), ("before", uid))])
            for link in task.findall("PredecessorLink"):
                graph.add_edge(link.findtext("PredecessorUID"), ("before", uid))
        return graph

    def _overbooked(self):
        booked, found = defaultdict(list), set()
        for each in self.assignments:
            task = self.tasks[each.findtext("TaskUID")]
            span = task.findtext("Start"), task.findtext("Finish")
            units = float(each.findtext("Units"))
            booked[each.findtext("ResourceUID")].append((*span, units, task.findtext("UID")))
        for resource in self.root.findall("Resources/Resource"):
            spans = booked[resource.findtext("UID")]
            for moment, *_ in spans:
                at_once = [units for start, end, units, _ in spans if start <= moment < end]
                if len(at_once) > 1 and sum(at_once) > float(resource.findtext("MaxUnits")):
                    found |= {uid for *_, uid in spans}
        return found

    def _unsupported(self):
        found = {each.findtext("TaskUID") for each in self.assignments if self._is_split(each)}
        for uid, task in self.tasks.items():
            by_hand = task.findtext("Manual") == "1" and self._is_closed(task.findtext("Start"))
            if by_hand or float(task.findtext("LevelingDelay")):
                found.add(uid)
        return found

    def _is_split(self, assignment):
        """Tell whether its remaining work has a period of zero hours. Time off has no value."""
        return assignment.find("TimephasedData[Type='1'][Value='PT0H0M0S']") is not None

    def _finish(self, task):
        finish = task.findtext("Finish")
        return finish if "0" in self.tasks else finish.replace("T13:00:00", "T12:00:00")

    def _is_closed(self, moment):
        day_type = date.fromisoformat(moment[:10]).isoweekday() % 7 + 1
        calendar = f"Calendars/Calendar[UID='{self.root.findtext('CalendarUID')}']"
        working = self.root.findtext(
            f"{calendar}/WeekDays/WeekDay[DayType='{day_type}']/DayWorking"
        )
        return working == "0"
