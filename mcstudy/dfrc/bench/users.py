"""The users' receivers. Each fits the symbols' gains to what it hears, and takes all the rest as noise."""

import numpy as np

from mcstudy.dfrc.bench import estimates
from mcstudy.dfrc.model.arrays import Complex, Mask, Real


def decoding_turns(users: int, order: tuple[int, ...] | None) -> list[list[int]]:
    """The streams that each user decodes, in turn. Stream 0 is the common one, and 1 + k is user k's."""
    if order is None:
        return [[0, 1 + user] for user in range(users)]
    return [[0, *(1 + other for other in order[: order.index(user) + 1])] for user in range(users)]


class Receivers:
    """Running sums of y y*, y s^H and s s^H for each group of pulses, where y = h^H x + noise.

    The users know the first `streams` of s. Those past the users' own are radar streams, which they remove.
    `symbols` is how many of a pulse have precoders of their own. If it is 1, the sums run over them too.
    """

    def __init__(self, channels: Complex, symbols: int, streams: int, groups: int) -> None:
        samples, users, _ = self._shape = channels.shape
        own_noise = np.tile(np.eye(users), (samples, 1))
        self._paths = np.hstack([channels.conj().reshape(samples * users, -1), own_noise])
        self._counts = np.zeros(groups)
        self._heard = np.zeros((groups, symbols, samples * users))
        self._matched = np.zeros((groups, symbols, samples * users, streams), complex)
        self._known = np.zeros((groups, symbols, streams, streams), complex)

    def listen(self, group: int, symbols: Complex, sent: Complex, noise: Complex) -> None:
        """Add pulses: `symbols` (L, S, P), `sent` (L, N, P) and `noise` (L, K, P)."""
        sources = np.concatenate([sent, noise], axis=1)
        if len(symbols) > self._known.shape[1]:
            symbols, sources = (
                each.swapaxes(0, 1).reshape(1, each.shape[1], -1) for each in (symbols, sources)
            )
        # y is linear in the sources, so summing over the pulses first serves all channel samples at once.
        crossed = self._paths @ (sources @ _adjoint(sources))
        self._heard[group] += np.einsum("lrn,rn->lr", crossed, self._paths.conj()).real
        self._matched[group] += self._paths @ (sources @ _adjoint(symbols))
        self._known[group] += symbols @ _adjoint(symbols)
        self._counts[group] += symbols.shape[2]

    def stream_rates(self, in_use: Mask, turns: list[list[int]]) -> Real:
        """Each stream's rate in bit/s/Hz, (G, 1 + K), as jackknife pseudo-values: one for each group.

        `in_use`, (L, 1 + K), marks those that are sent. A stream carries what its weakest decoder can take.
        """
        groups = np.arange(len(self._counts))
        whole = self._rates(groups >= 0, in_use, turns)
        without = np.array([self._rates(groups != group, in_use, turns) for group in groups])
        worth = (self._counts.sum() / self._counts)[:, None, None, None]
        pseudo = worth * whole - (worth - 1) * without
        decodes = np.array([[stream in turn for turn in turns] for stream in range(in_use.shape[1])])
        return estimates.least(np.where(decodes, pseudo, np.inf)).mean(axis=1)

    def _rates(self, kept: Mask, in_use: Mask, turns: list[list[int]]) -> Real:
        """The rate at which each user can decode each stream, (L, 1 + K, K), from the groups `kept`."""
        heard, matched, known, count = (
            sums[kept].sum(axis=0) for sums in (self._heard, self._matched, self._known, self._counts)
        )
        symbols, streams = in_use.shape
        gains = matched @ np.linalg.inv(known)
        unexplained = heard - np.einsum("lrs,lrs->lr", gains, matched.conj()).real
        rest = np.maximum(unexplained, np.finfo(float).eps * heard) / (count - known.shape[1])
        rest = rest.reshape(symbols, *self._shape[:2])
        powers = (abs(gains[..., :streams]) ** 2 * in_use[:, None]).reshape(*rest.shape, streams)
        rates = np.zeros((symbols, streams, len(turns)))
        for user, turn in enumerate(turns):
            left = list(range(streams))
            for stream in turn:
                left.remove(stream)
                disturbance = rest[..., user] + powers[:, :, user][..., left].sum(axis=-1)
                rates[:, stream, user] = np.log2(1 + powers[:, :, user, stream] / disturbance).mean(axis=1)
        return rates


def _adjoint(matrices: Complex) -> Complex:
    return matrices.conj().swapaxes(-1, -2)
