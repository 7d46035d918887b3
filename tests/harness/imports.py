"""Importing history."""

from harness.programs import wait_for


def export(vehicle_ids, start_ms, count):
    """A sample of each vehicle every second."""
    rows = (f"{id},{start_ms + 1000 * i},{90 - i // 200},{41 - i / 2000:.3f},25\n"
            for i in range(count) for id in vehicle_ids)
    return "vehicle_id,timestamp,soc_pct,voltage_v,temp_c\n" + "".join(rows)


def upload(api, log, status=202, **query):
    return api.request("POST", "/imports", status, data=log, **query).json()


def ended(stack, id):
    return wait_for(lambda: (found := stack.api.get(f"/imports/{id}"))["ended_at"] and found, "the import to end")


def imported(stack, log, **query):
    return ended(stack, upload(stack.api, log, **query)["id"])
