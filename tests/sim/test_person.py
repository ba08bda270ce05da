"""The simulated operator, who gets the rig's prompts through a file."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from rig.sim.bench import SimulatedBench
from rig.sim.launch import tell_simulated_person
from rig.sim.options import SimOptions


@pytest.mark.skipif(sys.platform != "win32", reason="only on Windows does a deleted file linger")
def test_each_prompt_is_obeyed_once_and_in_order(tmp_path):
    prompts = [f"Step {number}" for number in range(1000)]

    def tell_all():
        for prompt in prompts:
            tell_simulated_person(tmp_path / "bench.toml", prompt)

    options = SimOptions(models=("manual-jig",))
    with SimulatedBench(tmp_path, options) as sim, ThreadPoolExecutor() as threads:
        telling = threads.submit(tell_all)
        while not telling.done():  # with no pause, so that both ends meet at the file
            for chore in sim.loop.chores:
                chore()
        telling.result()
        assert sim.person.asked == prompts
