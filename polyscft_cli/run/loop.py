"""The one loop, of a run, of a path and of a search's trials: each step gives a new state."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Generic, Protocol, TypeVar

from polyscft_cli.arrays import Record
from polyscft_cli.frozen import frozen
from polyscft_cli.run.state import LoopState

_State = TypeVar("_State", bound=LoopState)


@frozen
class Progress:
    stage: int
    stage_count: int
    activity: str
    iterations: int
    evaluations: int
    dofs: int
    free_energy: float
    residual: float
    grand_potential: float | None = None
    """Only in an open system."""


class EvaluationCounter(Protocol):
    evaluations: int


class Loop(ABC, Generic[_State]):
    """Nothing changes in place, so it can be saved after any step, or stopped within one.

    `state` is None if the first step is to make it. Whoever drives the loop keeps `seconds` up to
    date, as a job does.
    """

    def __init__(
        self, counter: EvaluationCounter, state: _State | None, messages: Iterable[str] = ()
    ) -> None:
        self._counter, self._state, self._messages = counter, state, list(messages)
        self.seconds = state.costs.seconds if state else 0.0
        if state:
            self._accept(state, state.costs.evaluations)

    @property
    @abstractmethod
    def finished(self) -> bool: ...

    @abstractmethod
    def _step(self) -> _State:
        """The next state."""

    @abstractmethod
    def progress(self) -> Progress: ...

    @abstractmethod
    def checkpoint(self) -> Record:
        """All that is needed to go on, with the `summary` so far."""

    @property
    def has_state(self) -> bool:
        """Whether there is anything to save."""
        return self._state is not None

    @property
    def state(self) -> _State:
        assert self._state is not None
        if self._state.costs.seconds != self.seconds:
            self._state = self._state.with_costs(seconds=self.seconds)
        return self._state

    def advance(self) -> None:
        """One step. If it raises, nothing has changed, and its evaluations do not count."""
        self._counter.evaluations = self._state.costs.evaluations if self._state else 0
        state = self._step()
        self._accept(state, self._counter.evaluations)

    def __iter__(self) -> Iterator[_State]:
        """The state after each of the remaining steps."""
        while not self.finished:
            self.advance()
            yield self.state

    def take_messages(self) -> list[str]:
        """The notes for the user since the last call."""
        messages, self._messages = self._messages, []
        return messages

    def _accept(self, state: _State, evaluations: int) -> None:
        self._messages += state.notes
        self._state = replace(state, notes=(), costs=replace(state.costs, evaluations=evaluations))
