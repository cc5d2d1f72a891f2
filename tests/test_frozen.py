import pickle
from dataclasses import FrozenInstanceError, asdict, field, replace

import pytest

from polyscft_cli.frozen import frozen


@frozen
class Block:
    monomer: str
    length: float = 1.0
    notes: list = field(default_factory=list, compare=False)


@frozen(eq=False, kw_only=True)
class Graft:
    density: float

    def __post_init__(self):
        if self.density < 0:
            raise ValueError


def test_a_record_behaves_as_a_frozen_dataclass():
    block = Block("A", length=0.5)
    assert asdict(block) == {"monomer": "A", "length": 0.5, "notes": []}
    assert list(vars(Block(length=2, monomer="A"))) == ["monomer", "length", "notes"]
    assert list(vars(replace(block, notes=[]))) == list(vars(replace(block, monomer="B")))
    assert repr(block) == "Block(monomer='A', length=0.5, notes=[])"
    assert block.notes is not Block("A").notes
    assert {block: 1}[Block("A", 0.5, ["uncompared"])] == 1
    assert replace(block, length=1.0) == Block("A") != block == pickle.loads(pickle.dumps(block))
    assert Graft(density=1) != Graft(density=1)
    with pytest.raises(ValueError, match=r"^$"):
        Graft(density=-1)
    with pytest.raises(FrozenInstanceError):
        block.length = 2
    with pytest.raises(FrozenInstanceError):
        del block.length


@pytest.mark.parametrize(
    "make",
    [
        Block,
        lambda: Block("A", size=1),
        lambda: Block("A", monomer="B"),
        lambda: Block("A", 1, [], 2),
        lambda: Graft(1),
    ],
)
def test_wrong_arguments_are_refused(make):
    with pytest.raises(TypeError):
        make()
