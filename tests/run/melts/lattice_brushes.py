"""Brushes in one dimension by vertex-centred finite differences, sharing no code with the solver.

A block's propagator is the matrix exp(−K length). Repeated squaring sums only positive terms, so
q is right however small it gets. Three grids remove the terms of F in h² and h⁴.
"""

from functools import partial

import numpy as np
from scipy import linalg, optimize


class Lattice:
    """From the grafted wall at `wall` to `far`. Areas go as r^`curvature`: 1 round a rod."""

    def __init__(self, wall, far, curvature, cells, has_solvent):
        # The points crowd at a wall from which a solvent is squeezed out.
        even = np.linspace(0, 1, 2 * cells + 1)
        crowded = even - has_solvent * 0.24 * np.tanh(4 * even)
        places = wall + (far - wall) * crowded / crowded[-1]
        self.r, faces = places[::2], np.r_[wall, places[1::2], far]
        volumes = np.abs(np.diff(faces ** (curvature + 1))) / (curvature + 1)
        flux, rise = faces[1:-1] ** curvature / np.abs(np.diff(self.r)), np.diff(np.eye(cells + 1))
        self.laplacian, self.shares = (
            -(rise * flux) @ rise.T / volumes[:, None],
            volumes / sum(volumes),
        )

    def statistics(self, fields, blocks, kind):
        """ln Q, and the density of each monomer, with the mean 1 in all."""
        phi = np.zeros(fields.shape)
        if kind == "solvent":
            ((monomer, volume),) = blocks
            phi[monomer] = np.exp(-volume * fields[monomer])
            partition = self.shares @ phi[monomer]
            return np.log(partition), phi / partition
        rates = [length * (self.laplacian - np.diag(fields[m])) for m, length in blocks]
        steps = [linalg.expm(rate) for rate in rates]
        backward = [np.ones(len(self.r))]
        for step in reversed(steps):
            backward.append(step @ backward[-1])
        load = np.eye(len(self.r))[0] if kind == "grafted" else self.shares
        partition = load @ backward.pop()
        for (monomer, length), rate, step in zip(blocks, rates, steps, strict=True):
            pairs = np.outer(backward.pop(), load)
            phi[monomer] += length * linalg.expm_frechet(rate, pairs, compute_expm=False).diagonal()
            load = load @ step
        return np.log(partition), phi / (phi.sum() * self.shares)

    def melt(self, fields, species):
        """−Σ (fraction / length) ln Q, and the volume fractions."""
        energy, total = 0, 0
        for fraction, blocks, kind in species:
            log_q, phi = self.statistics(fields, blocks, kind)
            energy -= fraction / sum(length for _, length in blocks) * log_q
            total += fraction * phi
        return energy, total

    def solve(self, fields, species, chi_n):
        """F and the fields w = χN φ + pressure at which Σ φ = 1, by Powell's dogleg method."""

        def errors(flat):
            w = flat.reshape(fields.shape)
            phi = self.melt(w, species)[1]
            pressures = w - chi_n @ phi
            # The last term fixes the constant of the pressure.
            return np.r_[np.diff(pressures, axis=0).ravel() / 10, phi.sum(axis=0) - 1 + w.mean()]

        found = optimize.root(errors, (fields - fields.mean()).ravel(), options={"xtol": 1e-7})
        assert np.abs(found.fun).max() < 1e-5, found.message
        fields = found.x.reshape(fields.shape)
        energy, phi = self.melt(fields, species)
        return energy + (phi * (chi_n @ phi / 2 - fields)).sum(axis=0) @ self.shares, fields


def lattice_energy(wall, far, species, chi_n=((0,),), curvature=0, cells=20, start=None):
    """`species` holds (fraction, [(monomer, length), ...], "grafted", "free" or "solvent").

    `start` gives the first fields from r. There are `cells` on the coarsest grid.
    """
    has_solvent = any(kind == "solvent" for *_, kind in species)
    lattice_of = partial(Lattice, wall, far, curvature, has_solvent=has_solvent)
    r, energies, spacings = lattice_of(cells).r, [], (1, 2 / 3, 1 / 2)
    fields = np.atleast_2d(start(r)) if start else np.zeros((len(chi_n), len(r)))
    for spacing in spacings:
        lattice = lattice_of(round(cells / spacing))
        fields = np.array([np.interp(abs(lattice.r - wall), abs(r - wall), w) for w in fields])
        energy, fields = lattice.solve(fields, species, np.array(chi_n))
        energies.append(energy)
        r = lattice.r
    return np.linalg.solve([[1, h**2, h**4] for h in spacings], energies)[0]
