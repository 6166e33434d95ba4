"""Each stream's rate in each symbol, and its gradient, from a table of who decodes what through what."""

import numpy as np


def soft_least(values, softness):
    """A smooth minimum along the first axis, and its gradient. It is exact where all values are equal."""
    least = values.min(axis=0)
    weights = np.exp((least - values) / softness)
    total = weights.sum(axis=0)
    return least - softness * np.log(total / len(values)), weights / total


def decodings(scheme, users):
    """(stream, user, the streams that interfere). Stream 0 is common; NOMA decodes 1 first, then 2, ..."""
    private = range(1, 1 + users)
    if scheme == "noma":
        return [(s, k - 1, private[s:]) for s in private for k in private if k >= s]
    own = [(k, k - 1, [s for s in private if s != k]) for k in private]
    common = [(0, k - 1, private) for k in private]
    return {"rsma": common + own, "multicast": common}.get(scheme, own)


class Rates:
    """A decoding's rate is the difference of the logarithms of two levels: sums of powers, plus noise."""

    def __init__(self, scheme, users):
        table = decodings(scheme, users)
        masks = np.zeros((2, len(table), users, 1 + users))
        for row, (stream, user, others) in enumerate(table):
            masks[:, row, user, list(others)] = 1
            masks[0, row, user, stream] = 1
        self.levels, which = np.unique(masks.reshape(2 * len(table), -1), axis=0, return_inverse=True)
        upper, lower = np.eye(len(self.levels))[which.reshape(2, -1)]
        self.differences = (upper - lower) / np.log(2)
        streams = np.array([stream for stream, _, _ in table])
        self.decoders = {stream: np.flatnonzero(streams == stream) for stream in set(streams.tolist())}

    def __call__(self, beams, channels, softness):
        """Rates (streams, rows), averaged over symbols, and a function from their prices to the gradient.

        `beams` is (rows, streams, symbols, antennas), and `channels` (rows, users, samples, antennas) is in
        units of each user's noise.
        """
        rows, streams, symbols, antennas = beams.shape
        _, users, samples, _ = channels.shape
        flat = channels.reshape(rows, -1, antennas)
        amplitudes = beams.reshape(rows, -1, antennas) @ flat.conj().mT
        amplitudes = amplitudes.reshape(rows, streams, symbols, users, samples)
        powers = (abs(amplitudes) ** 2).transpose(3, 1, 0, 2, 4).reshape(users * streams, -1)
        levels = 1 + self.levels @ powers
        logs = np.log(levels).reshape(-1, samples) @ np.full(samples, 1 / samples)
        decoded = (self.differences @ logs.reshape(len(levels), -1)).reshape(-1, rows, symbols)
        rates, slopes = np.zeros((streams, rows, symbols)), np.ones_like(decoded)
        for stream, decoders in self.decoders.items():
            if len(decoders) == 1:
                rates[stream] = decoded[decoders[0]]
            else:
                rates[stream], slopes[decoders] = soft_least(decoded[decoders], softness)

        def gradient(prices):
            for stream, decoders in self.decoders.items():
                slopes[decoders] *= prices[stream, :, None] * (2 / symbols / samples)
            by_log = self.differences.T @ slopes.reshape(len(slopes), -1)
            by_level = by_log[..., None] / levels.reshape(len(levels), -1, samples)
            by_power = self.levels.T @ by_level.reshape(levels.shape)
            by_power = by_power.reshape(users, streams, rows, symbols, samples).transpose(2, 1, 3, 0, 4)
            pulls = (amplitudes * by_power).reshape(rows, streams * symbols, -1)
            return (pulls @ flat).reshape(beams.shape)

        return rates.mean(axis=2), gradient
