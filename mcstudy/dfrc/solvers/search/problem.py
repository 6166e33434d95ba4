"""The kernel as Python sees it: a problem in its units, which improves candidates by rounds."""

import copy
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcstudy.dfrc.model import dac, figures, power, radar, schemes, scope, transmitter, utility
from mcstudy.dfrc.model.arrays import Complex, Mask, Real
from mcstudy.dfrc.model.scenario import Scenario
from mcstudy.dfrc.solvers import sizes
from mcstudy.dfrc.solvers.kernel import batches, beams, record
from mcstudy.dfrc.solvers.kernel import utility as kernel_utility
from mcstudy.dfrc.solvers.kernel.lanes import WIDTH
from mcstudy.dfrc.solvers.kernel.layout import Options
from mcstudy.dfrc.solvers.kernel.loading import Setup
from mcstudy.dfrc.solvers.search import figure_tables, rounds, tables
from mcstudy.dfrc.solvers.search.candidates import Beams, Candidates, Indices, Singles
from mcstudy.dfrc.solvers.search.feasibility import Feasibility
from mcstudy.dfrc.solvers.search.own_figure import OwnFigure
from mcstudy.dfrc.solvers.search.rounds import Round
from mcstudy.dfrc.solvers.solution import RATE_FLOOR_NATS
from mcstudy.errors import InputError

_PER_WATT = {"ee": True, "rate": False} | dict.fromkeys(figure_tables.OBJECTIVES, False)
"""The objectives that the kernel has a term for, and whether each is divided by the consumed power."""
_UTILITIES = {"sum": kernel_utility.FLOORED_SUM, "max_min": kernel_utility.MAX_MIN}
_COVERED: scope.Covered = {
    "objective": _PER_WATT,
    "fairness": _UTILITIES,
    "limits": [figures.FIGURES[name].limit for name in figure_tables.TERMS],
}
_RADAR_POWER = 0.3
"""The radar streams' power at the start, beside data streams of power 1."""
_SNR_RANGE = (1e-3, 1e10)
"""Single precision resolves rates within this range. Beyond it the best precoders hardly change."""
_USUAL_MULTIPLIER = 0.04
"""The multiplier of tau at the start: about where it ends at the paper's parameters."""
_NOISE = (np.random.default_rng(0).standard_normal((2**13, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]).astype(
    np.complex64
)
"""Fixed CN(0, 1) numbers. The solvers' only randomness, so the same inputs give the same design."""
_NO_DIMMING, _NO_SLOPES = np.empty((0, 0), np.float32), np.empty((0, 0, 0), np.complex64)
_FIRST_ARENA = 2**17
"""Words of memory for the kernel, until it asks for more. Copies of a problem share them."""


def _complex(values: Any) -> Beams:
    return np.array(values, np.complex64, order="C")


class Problem:
    """A scenario and its channels, scaled to antenna power 1 and noise power 1.

    It takes the real DAC's distortion as uncorrelated, and `exactly` gives the problem that does not.
    """

    def __init__(self, scenario: Scenario, channels: Complex) -> None:
        sizes.check(scenario, len(channels))
        if names := scope.departures(scenario, _COVERED):
            raise InputError(f"The compiled solvers have no term for {scope.settings(scenario, names)}.")
        self.scenario, self.scheme, self.feasibility = scenario, schemes.of(scenario), Feasibility(scenario)
        gains = (channels.real**2 + channels.imag**2).sum(axis=(0, 2)) / (len(channels) * scenario.antennas)
        strongest = max(float(gains.max()), 1e-300)
        true_peak = strongest * scenario.antenna_power_w / scenario.noise_w
        peak = min(max(true_peak, _SNR_RANGE[0]), _SNR_RANGE[1])
        self.channels = channels * math.sqrt(peak / strongest)
        self.snr = float(gains.sum()) / scenario.users / strongest * peak
        self.true_snr = peak == true_peak
        self.nats = math.log(2) * max(peak / max(true_peak, 1e-30), 1)
        """The kernel's rate for each bit/s/Hz of the true one."""
        self.mean_channel = self.channels.sum(axis=0) / len(channels)
        self.spread = (abs(self.channels - self.mean_channel) ** 2).sum(axis=0) / len(channels)

        chains = tables.chain_table(scenario)
        distortion = chains[beams.FIXED] + 1 - chains[beams.LINEAR] ** 2
        self.leakage = self.spread + abs(self.mean_channel) ** 2 * distortion
        """What each antenna, (K, N), sends a user that no precoder can null."""
        self.mean_leakage = float(self.leakage.sum()) / self.leakage.size
        self.leakage_dominates = self.mean_leakage > rounds.DOMINANT_LEAKAGE
        self.per_watt = _PER_WATT[scenario.objective]
        self.senses = scenario.objective in figure_tables.OBJECTIVES
        """Whether the objective is a sensing figure. The "utility" is then 1 over it, in some unit."""
        self._static_power = power.static_power(scenario) if self.per_watt else 1
        self._chains, self._chain_power = chains, chains[beams.COST] * self.per_watt

        self.weights = tables.scaled_weights(scenario)
        self.floors = np.array(utility.floors(scenario)) * self.nats
        self.limits = figures.limits(scenario)
        self.direct_limits = bool(self.limits.keys() - {"tau"})
        """Whether a limit other than tau is in force."""
        self.figures = [
            name for name in figures.in_force(scenario) if name != "mismatch" or self.feasibility.binds
        ]
        self.limited = bool(self.figures)
        """Whether the radar has a say in the design."""
        self.own_figure = OwnFigure(scenario) if "metric" in self.figures else None
        given = figure_tables.of(scenario, self.figures)
        self.useful_rank, streams = (
            self._useful_rank(len(given["vectors"]) ** 2 + len(given["pattern_root"])),
            schemes.streams(scenario),
        )
        self._streams = streams[: len(streams) - max(scenario.radar_streams - self.useful_rank, 0)]
        decoders, decoding, self._symbol_columns = tables.decoding(self._streams, scenario.users)
        self.streams = len(decoders)
        """The streams that carry data. They come first among a candidate's beams."""
        self.private = slice(int(self.scheme.common), self.streams)
        """Where the users' private streams lie among them."""
        self.symbols = schemes.free_symbols(scenario)
        """How many symbols can have precoders of their own."""
        self.multiplexes = self.scheme.private and not self.scheme.exclusive
        """Whether a symbol can carry several users' private streams."""
        self.setup = Setup(
            channels=_complex(self.channels),
            decoders=decoders,
            decoding=decoding,
            chains=chains.astype(np.float32),
            demands=np.array([self.weights, self.floors], np.float32),
            tables=np.empty(0, np.float32),
            table_starts=_NO_DIMMING,
            noise=_NOISE,
            **{name: given[name] for name in given.keys() & Setup._fields},
        )
        self.options = self._options()._replace(
            **{name: given[name] for name in given.keys() & Options._fields}
        )
        self.serves_all = self.max_min or bool(self.floors.any())
        """Whether fairness or a floor keeps users from being dropped."""
        self._arena = [np.empty(_FIRST_ARENA, np.int64)]
        self._schedules: dict[Sequence[Round], Real] = {}
        self._blank = self._blank_candidate()

    def _useful_rank(self, forms: int) -> int:
        """How many radar streams an optimum can need. Any further ones stay silent.

        A covariance that is seen only through m linear forms can do with the rank sqrt(m). The forms are the
        antennas' powers, what the users hear, and the figures' `forms`.
        """
        scenario = self.scenario
        if {"mismatch", "metric"} & set(self.figures) or tables.has_real_dacs(scenario):
            return scenario.antennas
        return min(1 + math.isqrt(scenario.antennas + self.channels[..., 0].size + forms), scenario.antennas)

    def _options(self) -> Options:
        scenario = self.scenario
        less_may_pay = self.feasibility.binds or self.own_figure is not None
        constraint = beams.UP_TO_TOTAL if less_may_pay else beams.FULL_TOTAL
        sum_floor = min(scenario.min_rate * self.nats, 1e6)
        kind, least_utility = (
            _UTILITIES[scenario.fairness],
            max(0.1 * self.floors.sum(), 0.1 * sum_floor, 1e-6),
        )
        has_floors = self.floors.any() or (scenario.min_rate and self.weights.min() < 1)
        if self.senses:
            kind, least_utility = kernel_utility.FLOORS_ONLY, kernel_utility.USUAL_UTILITY
        elif kind == kernel_utility.FLOORED_SUM and not has_floors:
            kind, least_utility = kernel_utility.LINEAR, 1e-12
        return Options(
            constraint=float(constraint if scenario.power_constraint == "total" else beams.PER_ANTENNA),
            proportional=float(self._chains[beams.PROPORTION].any()),
            utility=float(kind),
            common=float(self.scheme.common),
            sum_floor=sum_floor,
            least_utility=least_utility,
            static_power=power.static_power(scenario),
            rate_floor=RATE_FLOOR_NATS,
            callback=self.own_figure.address if self.own_figure else 0.0,
        )

    def _blank_candidate(self) -> tuple[Singles, Singles, Singles]:
        targets = len(self.scenario.target_angles_deg) * len({"pd_target", "target_gain"} & set(self.figures))
        numbers = np.zeros((1, record.DETECTION + targets), np.float32)
        numbers[0, record.VALUE], numbers[0, record.SIMILARITY] = (
            kernel_utility.USUAL_UTILITY,
            _USUAL_MULTIPLIER,
        )
        numbers[0, record.STIFFNESS] = 1
        users = np.zeros((1, 3, 1 + self.scenario.users), np.float32)
        users[0, record.ORDER] = range(1 + self.scenario.users)
        users[0, record.WORTH, :] = 1
        if self.scheme.private:
            users[0, record.WORTH, self.scheme.common : self.streams] = self.weights
        if self.max_min:
            needs_a_rate = self.weights < 1e5  # With a larger weight, it needs next to none.
            users[0, record.NEED, :-1] = self.weights / self.scenario.users * needs_a_rate
        symbol = np.zeros((1, 1, self._symbol_columns), np.float32)
        for _, count, column in self.setup.decoders.tolist():
            symbol[..., column : column + count * (count > 1)] = 1 / count
        return numbers, users, symbol

    @property
    def wanted_rank(self) -> int:
        """The rank of covariance that the figures may call for, where a beam on each target does not do."""
        if {"metric", "pattern_error"} & set(self.figures):
            return self.scenario.antennas
        return radar.reference_beams(self.scenario).shape[1] if "mismatch" in self.figures else 1

    @property
    def linear(self) -> bool:
        """Whether the utility is a fixed weighted sum, with no floor that the kernel must hold."""
        return self.options.utility == kernel_utility.LINEAR

    @property
    def max_min(self) -> bool:
        return self.options.utility == kernel_utility.MAX_MIN

    @property
    def plain(self) -> bool:
        """Whether tau's is the only multiplier that spans the pulse, as in the paper's problem."""
        return self.linear and not self.direct_limits

    def _changed(self, setup: dict[str, Any] | None = None, **options: float) -> "Problem":
        """The same problem with other tables and options of the kernel."""
        other = copy.copy(self)
        other.setup, other.options = self.setup._replace(**setup or {}), self.options._replace(**options)
        return other

    def with_channels(self, channels: Complex) -> "Problem":
        """The same problem on other samples, given in the kernel's units."""
        return self._changed({"channels": _complex(channels)})

    def tightened(self, floors: float, margin: float, gain_floor: float, sum_rate: float) -> "Problem":
        """The problem with its rate floors tighter by the share `floors`, and its direct limits by `margin`.

        `gain_floor` is min_pd's, and `sum_rate` says what counts as a small floor.
        """
        if self.plain:
            return self
        small = kernel_utility.SMALL_FLOOR * sum_rate / self.scenario.users
        raised = self.floors + floors * np.maximum(self.floors, small) * (self.floors > 0)
        demands = np.array([self.weights, raised], np.float32)
        sum_floor = self.options.sum_floor
        return self._changed(
            {"demands": demands},
            sum_floor=sum_floor + floors * max(sum_floor, small) * (sum_floor > 0),
            gain_floor=gain_floor,
            margin=margin,
        )

    def exactly(self) -> "Problem":
        """The problem with the distortion's correlation between antennas, if its DAC has any."""
        if not tables.has_real_dacs(self.scenario):
            return self
        values, starts = tables.correlation_tables(self.scenario)
        return self._changed({"tables": values.astype(np.float32), "table_starts": starts.astype(np.float32)})

    def consumption(self, sets: Mask | Real) -> Real:
        """What the objective divides the utility by."""
        return self._static_power + sets.dot(self._chain_power)

    def candidates(self, sets: Mask, free: Beams) -> Candidates:
        """Fresh candidates on `sets`, (C, N), with the beams `free`, (C, J, S, N), in equal shares.

        Radar streams that `free` lacks start as fixed random beams.
        """
        if missing := len(self._streams) - free.shape[2]:
            shape = (free.shape[1], missing, free.shape[3])
            random = np.resize(_NOISE[:-1], shape) * np.float32(math.sqrt(_RADAR_POWER / missing))
            free = _complex(np.concatenate([free, np.broadcast_to(random, (len(free), *shape))], axis=2))
        numbers, users, symbol = (part.repeat(len(sets), axis=0) for part in self._blank)
        numbers[:, record.RADIUS] = self.feasibility.radius(sets)
        symbol[:, 0, record.SHARE] = 1 / free.shape[1]
        return Candidates(sets, free, numbers, users, symbol.repeat(free.shape[1], axis=1))

    def put_in_order(self, candidates: Candidates, orders: Indices) -> None:
        """Let the users be decoded in `orders`, (C, K). The streams keep their places."""
        for row in (record.ORDER, record.WORTH, record.NEED):
            candidates.users[:, row, :-1] = self._blank[1][0, row][orders]

    def improve(
        self,
        candidates: Candidates,
        steps: Sequence[Round],
        mode: int = batches.PAUSE,
        *,
        dimming: Singles = _NO_DIMMING,
        slopes: Beams = _NO_SLOPES,
    ) -> int:
        """Optimise `candidates` in place, and count the evaluations of a batch.

        With `dimming`, (C, N), the problem is the relaxed one. `slopes`, (C, N, N), gets the radar's slope
        or, in the priced mode, gives it. With few candidates, each gets a team of lanes to share its samples.
        """
        if (table := self._schedules.get(steps)) is None:
            spectral = self.scenario.norm == "spectral"
            table = rounds.schedule(steps, self.snr, self.mean_leakage, self.scenario.antennas, spectral)
            self._schedules[steps] = table
        work: tuple[Any, ...] = (*candidates, dimming, slopes)
        team = 1
        while 2 * team * candidates.size <= WIDTH and team < len(self.setup.channels):
            team *= 2
        while True:
            run = batches.machine_code()
            more, done = run(tuple(self.setup), tuple(self.options), work, table, team, mode, self._arena[0])
            if self.own_figure:
                self.own_figure.raise_failure()
            if more >= 0:
                return more
            self._arena[0], work = np.empty(-2 * more, np.int64), tuple(part[done:] for part in work)

    def precoders(self, candidate: Candidates) -> Complex:
        """The first candidate's precoders, (symbols, N, S), put on the power constraint in double precision.

        Its shares must be whole numbers of symbols.
        """
        scenario, active = self.scenario, candidate.active[0]
        free = candidate.beams[0].transpose(0, 2, 1) * active[:, None].astype(float)
        columns = np.array([stream.column for stream in self._streams])
        if self.scheme.successive:
            columns[self.private] = columns[self.private][candidate.orders[0]]
        precoders = np.zeros((candidate.slots, scenario.antennas, scenario.streams), complex)
        precoders[..., columns] = free * (self._chains[beams.LINEAR] / dac.gain(scenario))[:, None]
        precoders = transmitter.scale_to_power(scenario, precoders, active)
        if self.options.constraint == beams.UP_TO_TOTAL:
            used = (abs(free) ** 2).sum(axis=(1, 2), keepdims=True) / self._chains[beams.BUDGET, active].sum()
            precoders *= 2 * np.sqrt(used) / (1 + used)
        return precoders.repeat(np.rint(candidate.shares[0] * self.symbols).astype(int), axis=0)
