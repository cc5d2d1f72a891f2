"""The spaces that the runs of a study share."""

from dataclasses import replace

from polyscft_cli.spaces import kept, kinds
from tests.scft.melts import model_of


def test_only_equal_bases_share_a_space_and_only_the_latest_are_kept(monkeypatch):
    basis = model_of("{domain: {shape: disk, radius: 1}, polymer: {chi_n: 12, f: 0.3}}")
    basis = replace(basis.discretization, order=2)
    assert basis.copy().space is not basis.space
    monkeypatch.setattr(kept, "_MOST_UNKNOWNS", 2 * basis.size)
    with kept.keeping_spaces():
        first = basis.copy().space
        assert kinds.from_record(basis.to_record()).space is first
        for change in ({"stabilization": "other"}, {"threads": 2}):
            options = replace(basis.options, **change)
            assert kept.kept_space(basis, options, lambda: basis.space) is not first
        assert basis.copy().space is not first
