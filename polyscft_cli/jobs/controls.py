"""How a run is carried out, as opposed to what it computes."""

from collections.abc import Callable
from dataclasses import field
from pathlib import Path

from polyscft_cli.frozen import frozen
from polyscft_cli.jobs.observers import Observer
from polyscft_cli.jobs.signals import Stop
from polyscft_cli.machine import ONE_CORE, Hardware
from polyscft_cli.results.result import Solution

MAX_THREADS = 1024
Draw = Callable[[Solution, Path], None]


@frozen
class Controls:
    stop: Stop = field(default_factory=Stop)
    display: Observer = field(default_factory=Observer)
    hardware: Hardware = ONE_CORE
    draw: Draw | None = None
    """Writes the picture that a run leaves in its directory."""

    def check_hardware(self) -> None:
        """Raises `InputError` if a GPU is asked for, and this machine cannot use one."""
        if self.hardware.gpu:
            from polyscft_cli.linalg.gpu.device import gpu

            gpu()
