import pytest

from harness.programs import SHARED
from harness.scooter import is_scenario, run_scenarios
from harness.stack import Stack

NO_SHARED = "compares with measured data or third parties' files, and there is no ../shared"

# So that no worker is left with a long group at the end.
LONGEST_FIRST = [
    "scenarios", "test_demo", "test_trainings", "test_links", "test_storage_faults", "test_accuracy", "test_dashboard",
    "test_updates", "test_promises", "test_scale_out", "test_sim_experiments", "test_installing", "test_estimation",
    "test_alerts", "test_certificates", "test_crowds", "test_kills", "test_models",
]


@pytest.fixture(scope="session")
def shared():
    """The folder of measured data and third parties' files beside the checkout. Only for comparisons with them."""
    if not SHARED.is_dir():
        pytest.skip(NO_SHARED)
    return SHARED


def pytest_terminal_summary(terminalreporter):
    count = sum(NO_SHARED in str(report.longrepr) for report in terminalreporter.stats.get("skipped", []))
    if count:
        terminalreporter.write_line(f"System tests skipped for want of ../shared: {count}")


@pytest.fixture(scope="session")
def common_stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack")) as running:
        yield running


@pytest.fixture
def stack(common_stack):
    """The stack that tests share, each with vehicles of its own. What a test kills is started again after it."""
    yield common_stack
    common_stack.disconnect_vehicles()
    common_stack.mend()


@pytest.fixture(scope="session")
def scenarios(request, common_stack):
    """The outcomes of the tests marked side_by_side or each, which all run when the first is reached."""
    return run_scenarios(common_stack, request.session.items)


@pytest.fixture
def own_stack(tmp_path):
    """An empty stack, for a test that changes the config or looks at the whole fleet."""
    with Stack(tmp_path / "stack") as running:
        yield running


@pytest.fixture
def kind(stack, request):
    """A battery type of the test's own, on the shared stack."""
    return stack.battery_type(request.node.name[5:60])


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A worker takes a whole group: a file, whose tests share fixtures, or all the scenarios, which run at once."""
    def group(item):
        return "scenarios" if is_scenario(item) else item.path.stem

    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)))
    items.sort(key=lambda item: (LONGEST_FIRST + [group(item)]).index(group(item)))
