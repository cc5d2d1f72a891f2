"""Vectors split by the irreducible representations of a group that permutes their entries.

An operator that commutes with the group has a block for each representation (Schur's lemma). One
of dimension d has d partners, on which the block is the same. So one product with a whole vector
gives d products with every block, and each of a block's eigenvalues occurs d times.

The representations need no table. A random symmetric sum of the group's elements has an eigenspace
for each partner, and a second random sum links those of one representation.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from polyscft_cli.arrays import Floats, Ints, Linear

Rows = list[Floats]
"""For each sector, some of its vectors as rows."""

# The parts of a vector below this share of it are taken for round-off.
_NEGLIGIBLE = 1e-7
_PROBES = 32
# Splitting a vector takes as many products for each entry as the group has elements.
_LARGEST_GROUP = 400


class Sectors:
    """Without a group: one sector, whose vectors are the whole ones."""

    def __init__(self) -> None:
        self.partners = [1]
        """Of each sector."""

    def boundaries(self, entry: int) -> list[int]:
        """Where this entry of a whole vector falls in each sector. No orbit may straddle it."""
        return [entry]

    def split(self, vector: Floats) -> Rows:
        """A row for each partner. Products of vectors are the sums of those of their rows."""
        return [vector[None]]

    def joined(self, rows: Rows) -> Floats:
        """The inverse of `split`. Missing rows count as 0."""
        return rows[0][0]

    def whole(self, vector: Floats, sector: int, partner: int) -> Floats:
        """That which has only this row."""
        rows = [np.zeros((0, 0))] * len(self.partners)
        rows[sector] = np.outer(np.arange(partner + 1) == partner, vector)
        return self.joined(rows)

    def parts(self, vectors: Sequence[Floats], length: int) -> Rows:
        """The rows of all these vectors of this `length`, but for those that vanish."""
        found = [[own[:0]] for own in self.split(np.zeros(length))]
        for vector in vectors:
            least = _NEGLIGIBLE * np.linalg.norm(vector)
            for own, new in zip(found, self.split(vector), strict=True):
                own.append(new[np.linalg.norm(new, axis=1) > least])
        return [np.vstack(own) for own in found]

    def mapped(self, operator: Linear, rows: Rows, sizes: Rows | None = None) -> Rows:
        """The images of all rows, from as few whole products as can hold them.

        Rows that share a product share its error, so they are scaled to equal `sizes`, or norms.
        """
        return [np.reshape([operator(row) for row in rows[0]], rows[0].shape)]


class GroupSectors(Sectors):
    """`images` holds where each element (a column) takes the first entry of each orbit (a row).

    `products[h, g]` is the number of the element hg. A sector's vector runs through the orbits.
    """

    def __init__(self, images: Ints, products: Ints) -> None:
        self._images, self._blocks = images, _irreducible_blocks(products)
        self.partners = [len(block) for block in self._blocks]
        self._transform = np.vstack([block.reshape(-1, len(products)) for block in self._blocks])
        self._starts = np.cumsum([0, *(block[..., 0].size for block in self._blocks)])
        # An entry that some elements leave in place occurs so many times in its row.
        self._roots = np.sqrt((images == images[:, :1]).sum(axis=1, keepdims=True))

    def boundaries(self, entry: int) -> list[int]:
        orbits = int(np.count_nonzero(self._images[:, 0] < entry))
        return [orbits * block.shape[1] for block in self._blocks]

    def split(self, vector: Floats) -> Rows:
        spectrum = vector.take(self._images) / self._roots @ self._transform.T
        return [own.reshape(len(own), -1) for own in self._views(spectrum)]

    def joined(self, rows: Rows) -> Floats:
        spectrum = np.zeros(self._images.shape)
        for view, own in zip(self._views(spectrum), rows, strict=True):
            view[: len(own)] = own.reshape(-1, *view.shape[1:])
        values = spectrum @ self._transform / self._roots
        return np.bincount(self._images.ravel(), values.ravel()).astype(float, copy=False)

    def _views(self, spectrum: Floats) -> list[Floats]:
        """Each as (partners, orbits, functions on the group)."""
        return [
            spectrum[:, start:stop].reshape(len(spectrum), count, -1).swapaxes(0, 1)
            for (start, stop), count in zip(pairwise(self._starts), self.partners, strict=True)
        ]

    def mapped(self, operator: Linear, rows: Rows, sizes: Rows | None = None) -> Rows:
        sizes = sizes or [np.linalg.norm(own, axis=1) for own in rows]
        sizes = [np.where(own, own, 1)[:, None] for own in sizes]
        images = [own / size for own, size in zip(rows, sizes, strict=True)]
        sectors = list(zip(images, self.partners, strict=True))
        for turn in range(max(-(-len(own) // count) for own, count in sectors)):
            batch = [own[turn * count :][:count] for own, count in sectors]
            for own, image in zip(batch, self.split(operator(self.joined(batch))), strict=True):
                own[:] = image[: len(own)]
        return [own * size for own, size in zip(images, sizes, strict=True)]


def sectors_of(generators: Sequence[Ints], most: int) -> Sectors:
    """Of the group of these permutations, less any that would give it over `most` sectors."""
    kept: list[Ints] = []
    for generator in generators:
        if (steps := _steps([*kept, generator])) is None:
            continue
        products = _images(steps, steps.T, np.arange(len(steps)))
        # By Burnside's lemma this counts the classes, and there are as many representations.
        if np.count_nonzero(products == products.T) <= most * len(products):
            kept, group = [*kept, generator], (steps, products)
    if not kept:
        return Sectors()
    lowest = np.arange(len(kept[0]))
    while any((lowest[each] < lowest).any() for each in kept):
        for each in kept:
            lowest = np.minimum(lowest, lowest[each])
    firsts = np.flatnonzero(lowest == np.arange(len(lowest)))
    return GroupSectors(_images(group[0], kept, firsts).T.copy(), group[1])


def _steps(generators: Sequence[Ints]) -> Ints | None:
    """The number of each generator (a column) times each element (a row), in the order found.

    An element is known by where it takes a few entries, which is plenty for the maps of a grid.
    """
    size = len(generators[0])
    elements = [np.random.default_rng(0).choice(size, min(size, _PROBES), replace=False)]
    numbers, steps = {elements[0].tobytes(): 0}, []
    for element in elements:
        for generator in generators:
            product = generator[element]
            steps.append(numbers.setdefault(product.tobytes(), len(elements)))
            if steps[-1] == len(elements):
                elements.append(product)
        if len(elements) > _LARGEST_GROUP:
            return None
    return np.reshape(steps, (len(elements), -1))


def _images(steps: Ints, generators: Sequence[Ints] | Ints, entries: Ints) -> Ints:
    """Where each element (a row) takes these entries, from where the generators take all."""
    images = [entries]
    for (element, generator), product in np.ndenumerate(steps):
        if product == len(images):
            images.append(generators[generator][images[element]])
    return np.array(images)


def _irreducible_blocks(products: Ints) -> list[Floats]:
    """Orthonormal functions on the group, as (partners, functions, elements) for each sector."""
    order = len(products)
    first, second = sums = np.empty((2, order, order))
    sums[:, products, np.arange(order)] = np.random.default_rng(0).normal(size=(2, order, 1))
    values, vectors = np.linalg.eigh(first + first.T)
    blocks: list[list[Floats]] = []
    for space in np.split(vectors.T, np.flatnonzero(np.diff(values) > 1e-9) + 1):
        for block in blocks:
            link = block[0] @ second @ space.T
            if (size := np.linalg.norm(link[0])) > 1e-7:
                block.append(link / size @ space)
                break
        else:
            blocks.append([space])
    return [np.array(block) for block in blocks]
