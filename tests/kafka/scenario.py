"""100,000 readings from 50 assets, fed in parts while something goes wrong."""

import sys
import threading
import time
from functools import cache
from pathlib import Path

from raid_stream.settings.rules import Rules
from tests import synthetic
from tests.harness import by_asset

#: Some assets use the paper's scorer, whose window lives in the table.
ASSETS = {"pump-4?": {"scorer": "log-cdf", "threshold": -15}}
CONFIG = "".join(f'{name} = "{value}"\n' for name, value in synthetic.PERIODS.items())
CONFIG += '[assets."pump-4?"]\nscorer = "log-cdf"\nthreshold = -15\n'


def crashing(stage, step, count=1):
    return sys.executable, str(Path(__file__).with_name("crashing.py")), stage, step, str(count)


@cache
def _prepared(samples):
    readings = synthetic.fleet(50, samples)
    messages = synthetic.messages(readings)
    for index in range(len(messages) - 500, 0, -997):
        messages.insert(index, ("pump-0", f"not json {index}"))
    return readings, messages, synthetic.expected_events(readings, Rules(synthetic.PERIODS, ASSETS))


class Scenario:
    def __init__(self, plant, samples=2150):
        self.plant = plant
        self.readings, self._messages, self.expected = _prepared(samples)
        self._sent = 0
        self._feeder = None
        plant.create("sensors")
        plant.settings["config"] = plant.config(CONFIG)

    def feed(self, share):
        end = min(len(self._messages), self._sent + round(share * len(self._messages)))
        part, self._sent = self._messages[self._sent : end], end
        self.plant.produce(part)

    def trickle(self, per_second=0.01):
        """Keep a load on, until `finish`."""
        stop = threading.Event()

        def run():
            while not stop.is_set() and self._sent < len(self._messages):
                self.feed(per_second / 4)
                time.sleep(0.25)

        self._feeder = threading.Thread(target=run, daemon=True), stop
        self._feeder[0].start()

    def finish(self):
        if self._feeder:
            self._feeder[1].set()
            self._feeder[0].join()
        self.feed(1)
        self.plant.await_limits(synthetic.last_times(self.readings))

    def events_agree(self):
        return by_asset(self.plant.events()) == by_asset(self.expected)

    def dead_letters_agree(self):
        letters = self.plant.values("dead-letters")
        places = {(one["source"]["partition"], one["source"]["offset"]) for one in letters}
        return len(letters) == len(places) == len(self._messages) - len(self.readings)

    def verify(self):
        self.finish()
        assert by_asset(self.plant.events()) == by_asset(self.expected)
        assert self.dead_letters_agree()
        report = self.plant.audit()
        assert (report["readings"], report["matched"]) == (len(self.readings), len(self.expected))
