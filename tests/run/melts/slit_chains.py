"""Ideal chains in a slit, by dense cosine collocation, sharing no code with the solver."""

import numpy as np
from numpy.polynomial import legendre
from scipy import fft


def grid(width, points=64):
    return (np.arange(points) + 0.5) * width / points


def statistics(width, fields, diffusivities, blocks):
    """Q, the share of the chain in each monomer at each point, and where each joint is.

    `blocks` are (monomer, length, joint, joint), and `fields` are on the `grid`.
    """
    points = len(fields[blocks[0][0]])
    cosines = fft.dct(np.eye(points), axis=0, norm="ortho")
    laplacian = cosines.T * (np.pi * np.arange(points) / width) ** 2 @ cosines

    def arriving(joint, but=None):
        q = np.ones(points)
        for index, (_, length, *ends) in enumerate(blocks):
            if joint in ends and index != but:
                q = q * along(index, sum(ends) - joint, np.array([length]))[:, 0]
        return q

    def along(index, joint, s):
        monomer = blocks[index][0]
        operator = diffusivities[monomer] * laplacian + np.diag(fields[monomer])
        rates, modes = np.linalg.eigh(operator)
        return modes * (arriving(joint, but=index) @ modes) @ np.exp(-np.outer(rates, s))

    joints = {joint: arriving(joint) for block in blocks for joint in block[2:]}
    partition, total = joints[blocks[0][2]].mean(), sum(block[1] for block in blocks)
    nodes, weights = legendre.leggauss(60)
    shares = {}
    for index, (monomer, length, start, end) in enumerate(blocks):
        s = (nodes + 1) / 2 * length
        share = along(index, start, s) * along(index, end, length - s) @ weights * length / 2
        shares[monomer] = shares.get(monomer, 0) + share / partition / total
    return partition, shares, {joint: q / partition for joint, q in joints.items()}
