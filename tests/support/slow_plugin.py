"""A stage that takes its time, so that a test can act in the middle of a run."""

import os
import time

from vqpipe import Metric, Needs, Stage


class Slow(Stage):
    name = "slow"

    def needs(self):
        return Needs(ref=False)

    def gives(self):
        return [Metric("slow", per_view=False)]

    def compute(self, frame):
        time.sleep(float(os.environ.get("SLOW_SECONDS", 0.01)) if frame.index else 0)
        return {"slow": frame.dist[0].luma.mean()}


STAGES = [Slow()]
