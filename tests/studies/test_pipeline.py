"""Work that calls for more work, while the workers go on."""

import time
from pathlib import Path

import pytest

from polyscft_cli.frozen import frozen
from polyscft_cli.jobs.controls import Controls
from polyscft_cli.jobs.signals import Interrupted, Stop
from polyscft_cli.results.files.contents import SEARCH
from polyscft_cli.studies.pipeline import Pipeline
from polyscft_cli.studies.study import Study, StudyOptions
from polyscft_cli.studies.workers.tasks import RecordTask
from tests.studies.test_study import AtOnce


@frozen(eq=False)
class After(RecordTask):
    """It ends only once another task has."""

    other: Path | None

    def record(self, stop):
        ends = time.monotonic() + 60
        while self.other and not self.other.exists():
            assert time.monotonic() < ends
            time.sleep(0.01)
        return {"name": self.file.name}


def taken(folder, stop):
    """b outlasts c, and d, which is asked for only once a has been taken."""
    study, names = Study(SEARCH, folder, StudyOptions(workers=2), Controls(stop)), []
    pipeline = Pipeline(study)

    def ask(name, other=None):
        task = After(folder / name, other and folder / other)
        pipeline.ask_record(task, lambda record: names.append(record["name"]))

    with study.working(None):
        for arguments in ("a", "bd", "c"):
            ask(*arguments)
        pipeline.run(lambda: names == ["a"] and ask("d"))
    return "".join(names)


def test_results_come_in_the_order_of_asking_and_none_holds_up_later_work(tmp_path):
    assert taken(tmp_path, Stop()) == taken(tmp_path, AtOnce()) == "abcd"
    (tmp_path / "c").unlink()
    with pytest.raises(Interrupted):
        taken(tmp_path, AtOnce())
    assert taken(tmp_path, Stop()) == "abcd"
