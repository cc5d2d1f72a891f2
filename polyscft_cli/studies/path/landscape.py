"""What stays fixed while a path is sought: the model and the threads."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import TypeVar

from polyscft_cli.arrays import Floats
from polyscft_cli.config.conversion import spec_of
from polyscft_cli.config.schema.config import Config
from polyscft_cli.jobs.signals import Interrupted
from polyscft_cli.machine import Hardware, available_cores, available_memory
from polyscft_cli.model.model import Model, ModelBuilder
from polyscft_cli.model.request import needs_of, options_of
from polyscft_cli.solvers.images import Image
from polyscft_cli.spaces import kinds
from polyscft_cli.spaces.refinable import Refinable

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Landscape:
    """`poll` is called before each evaluation, in any thread, and may raise to interrupt it."""

    def __init__(
        self,
        config: Config,
        discretization: Refinable,
        hardware: Hardware,
        poll: Callable[[], None],
    ) -> None:
        self.config, self._spec, self._poll = config, spec_of(config), poll
        self.record = discretization.to_record()
        """Every model is built from this, so a resumed path has the very same one."""
        self.evaluations, self._lock, self._is_abandoned = 0, threading.Lock(), False
        self.builder, self._hardware = ModelBuilder(self._count), hardware
        with config.unit.in_refusals():
            self.model = self._new_model(available_cores())
        self.melt, self.tolerance = self.model.melt, config.iteration.tolerance
        room = available_memory() // discretization.memory(needs_of(self._spec))
        self._threads = int(max(min(hardware.threads, available_cores(), room), 1))
        self._idle: SimpleQueue[Model | None] = SimpleQueue()
        for _ in range(self._threads):
            self._idle.put(None)

    def _new_model(self, most_threads: int) -> Model:
        options = options_of(self._spec, self._hardware.at_most(most_threads))
        return self.builder.model(self._spec, kinds.from_record(self.record, options))

    def _count(self) -> None:
        if self._is_abandoned:
            raise Interrupted("another image")
        self._poll()
        with self._lock:
            self.evaluations += 1

    def zero_modes(self, image: Image) -> Floats:
        return self.model.zero_modes(image.exchange)

    def map(self, work: Callable[[Model, Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """Each thread has a model of its own, so the outcomes do not depend on their number."""
        if self._threads == 1:
            return [work(self.model, item) for item in items]

        def with_a_model(item: Item) -> Outcome:
            model = self._idle.get()
            try:
                model = model or self._new_model(1)
                return work(model, item)
            finally:
                self._idle.put(model)

        pool = ThreadPoolExecutor(self._threads)
        try:
            return list(pool.map(with_a_model, items))
        finally:
            self._is_abandoned = True
            pool.shutdown(cancel_futures=True)
            self._is_abandoned = False
