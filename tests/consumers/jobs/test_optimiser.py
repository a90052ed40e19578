"""A service looks for better plans by itself."""

from tests.events import HOUR
from tests.servers.processes import eventually
from tests.stream.planning.test_search import BETTER, SHOP

AT_ONCE = "from consumers.jobs import optimiser; optimiser.DEBOUNCE_SECONDS = 0"


def test_a_better_rank_comes_through_the_log(worker, topic):
    service = worker(patch=AT_ONCE, DRIFTLINE_IMPROVE_SHARE="0.5")
    service.publish("shop", SHOP)
    eventually(lambda: service.snapshot("shop")["schedule"]["makespan_seconds"] == 9 * HOUR, 240)
    assert [b"rank.propose" in record.value for record in topic("events")] == [False, True]
    assert "Traceback" not in service.output()


def test_a_proposal_does_not_bring_a_deleted_workspace_back(embedded, name):
    embedded.publish(name, SHOP)
    embedded.http.delete(f"/v1/workspaces/{name}").raise_for_status()
    assert embedded.publish(name, [BETTER])["rejected"] == []
    assert embedded.http.get(f"/v1/workspaces/{name}").status_code == 404
