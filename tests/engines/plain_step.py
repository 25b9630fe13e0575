"""The step, written plainly: one row per replica, one flag per node and link, in NumPy.

It takes the engine's random numbers and its tables of chances, and none of its packing or wiring.
"""

import jax.numpy as jnp
import numpy as np

from gasis_jax.engines.step import links, noise, two_state
from gasis_jax.engines.step.links import digit_count


class PlainReplicas:
    def __init__(self, graph, model, rates, infected, live, permanent, key, shared):
        self.ends, self.model, self.rates, self.permanent = graph.links, model, rates, permanent
        self.infected, self.live, self.shared, self.clock = infected, live, shared, 1
        self.key = jnp.repeat(key, 32, axis=1)[..., None]
        self.lane = (np.arange(len(infected), dtype=np.uint32) % 32)[:, None]

    def take_steps(self, dt, n_steps):
        self.move_links(dt / 2)
        for number in range(n_steps):
            self.move_nodes(dt)
            self.move_links(dt / 2 if number == n_steps - 1 else dt)

    def move_nodes(self, dt):
        numbers = 32 * np.arange(self.infected.shape[1], dtype=np.uint32) + self.lane * (not self.shared)
        drawn = np.asarray(noise.uniform(noise.counters(numbers), self.dice(0)))

        def after(span, neighbours, polynomial):
            exposures = np.zeros(self.infected.shape)
            for link, (i, j) in enumerate(self.ends):
                exposures[:, i] += self.live[:, link] & neighbours[:, j]
                exposures[:, j] += self.live[:, link] & neighbours[:, i]
            beta, delta, epsilon = (self.rates[name][:, None] * span for name in ("beta", "delta", "epsilon"))
            force = beta * exposures + epsilon
            growth = np.polyval(polynomial[::-1], force + delta)
            chance = np.where(self.infected, delta, force) * growth / (1 + (force + delta) * growth)
            return self.infected ^ (drawn < chance)

        self.infected = after(dt, after(dt / 2, self.infected, two_state.ROUGH), two_state.CLOSE)

    def move_links(self, span):
        breaking = np.outer(np.float32(self.model.breaking), self.rates["zeta"])
        creation = np.outer(np.float32(self.model.creation), self.rates["xi"])
        by_kind = np.asarray(links.flip_chances(breaking, creation, np.float32(span)), np.float64).T
        kinds = self.infected[:, self.ends].sum(axis=2) + 3 * ~self.live
        chance = np.take_along_axis(by_kind, kinds, axis=1)
        counters = noise.counters(32 * np.arange(len(self.ends), dtype=np.uint32))
        if self.shared:
            flips = np.asarray(noise.uniform(counters, self.dice(1))) < chance
        else:
            digits = digit_count(len(self.ends))
            words = [noise.random_bits(counters, self.dice(1).key, place) for place in range(digits)]
            drawn = sum((~np.asarray(word) >> self.lane & 1) << place for place, word in enumerate(words))
            whole, rest = np.divmod((chance * 2.0 ** (digits + 32)).astype(np.uint64), 2**32)
            phase = np.asarray(noise.random_bits(noise.counters(self.lane), self.key))
            carry = (phase + self.clock * rest) % 2**32 < rest
            flips = drawn < whole + carry
        self.live = self.live ^ (flips & ~self.permanent)
        self.clock += 1

    def dice(self, stage):
        return noise.dice_for(self.key, jnp.uint32(2 * self.clock + stage))
