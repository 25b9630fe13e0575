"""G-ASIS closed at first order and at the level of pairs, for any rule tensor."""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Array

from gasis_jax.model.rates import Rates
from gasis_jax.model.rules import Model
from gasis_jax.ode.substrate import Regular, Substrate, mean
from gasis_jax.ode.system import Observables, State, System, typical_rate


def expected_rule(rule: Any, first: Array, second: Array) -> Array:
    """The mean of `rule` over a pair whose ends are infected independently, with these probabilities."""
    mixed = first * (1 - second) + second * (1 - first)
    return rule[0] * (1 - first) * (1 - second) + rule[1] * mixed + rule[2] * first * second


class Closure(System):
    """What the closures share. A state lists the nodes, then the links, then whatever else is tracked.

    Attributes:
        infected: each node's probability of starting infected, independently of the others.
        live: each link's probability of starting live.
    """

    model: Model
    rates: Rates
    substrate: Substrate
    infected: Any
    live: Any

    @property
    def is_small(self) -> bool:
        return isinstance(self.substrate, Regular)

    def pace(self) -> Array:
        return typical_rate(self.rates.delta, self.rates.beta)

    def infection(self, state: State) -> Array:
        return state[: self.substrate.n_nodes]

    def observe(self, state: State) -> Observables:
        nodes, links, *_ = self._split(state)
        means = {"prevalence": mean(nodes), "link_density": mean(links)}
        return means if self.is_small else means | {"nodes": nodes, "links": links}

    def link_mask(self) -> State:
        """1 where a state holds the probability that a link is live, and 0 elsewhere."""
        return self._join(0.0, 1.0, *[0.0] * (self._parts_per_link() - 1))

    def _split(self, state: State) -> list[Array]:
        n_nodes, n_links = self.substrate.n_nodes, self.substrate.n_links
        starts = [n_nodes + part * n_links for part in range(self._parts_per_link())]
        return [state[:n_nodes], *(state[start : start + n_links] for start in starts)]

    def _join(self, nodes: Any, *per_link: Any) -> State:
        links = [jnp.broadcast_to(part, self.substrate.n_links) for part in per_link]
        return jnp.concatenate([jnp.broadcast_to(nodes, self.substrate.n_nodes), *links])

    def _parts_per_link(self) -> int:
        return 1


class FirstOrder(Closure):
    """Every node and every link is independent of all others."""

    def start(self) -> State:
        return self._join(self.infected, self.live)

    def velocity(self, state: State) -> State:
        gain, loss = self._gain_and_loss(state)
        return gain * (1 - state) - loss * state

    def relaxation(self, state: State) -> State:
        return jnp.add(*self._gain_and_loss(state))

    def _gain_and_loss(self, state: State) -> tuple[State, State]:
        rates, (nodes, live) = self.rates, self._split(state)
        first, second = self.substrate.at_ends(nodes)
        force = self.substrate.sum_at_nodes(rates.beta * live * second, rates.beta * live * first)
        return (
            self._join(rates.epsilon + force, rates.xi * expected_rule(self.model.creation, first, second)),
            self._join(rates.delta, rates.zeta * expected_rule(self.model.breaking, first, second)),
        )


class Pair(Closure):
    """Each link is tracked jointly with its two ends; a node's links are independent given its state.

    Of a link's eight joint probabilities, five are free once the nodes' are known: that it is live,
    that both ends are infected, and that it is live with its ends in the states SI, IS and II. Tracking
    only these leaves no conserved sums, which would make the Jacobian singular.
    """

    def start(self) -> State:
        first, second = self.substrate.at_ends(jnp.broadcast_to(self.infected, self.substrate.n_nodes))
        si, is_, ii = (1 - first) * second, first * (1 - second), first * second
        return self._join(self.infected, self.live, ii, self.live * si, self.live * is_, self.live * ii)

    def velocity(self, state: State) -> State:
        rates, (nodes, live, ii, live_si, live_is, live_ii) = self.rates, self._split(state)
        first, second = self.substrate.at_ends(nodes)
        si, is_ = second - ii, first - ii
        ss, live_ss = 1 - first - si, live - live_si - live_is - live_ii
        force, on_first, on_second = self._forces(nodes, live_si, live_is)
        cure_first, cure_second = self.substrate.at_ends(jnp.broadcast_to(rates.delta, nodes.shape))

        def adaptation(n_infected: int, pairs: Array, live_pairs: Array) -> Array:
            created = rates.xi * self.model.creation[n_infected] * (pairs - live_pairs)
            return created - rates.zeta * self.model.breaking[n_infected] * live_pairs

        net_ss, net_ii = adaptation(0, ss, live_ss), adaptation(2, ii, live_ii)
        net_si, net_is = adaptation(1, si, live_si), adaptation(1, is_, live_is)
        across, cure_either = rates.beta * (live_si + live_is), cure_first + cure_second
        return self._join(
            force * (1 - nodes) - rates.delta * nodes,
            net_ss + net_si + net_is + net_ii,
            on_first * si + on_second * is_ + across - cure_either * ii,
            on_second * live_ss
            + cure_first * live_ii
            - (on_first + rates.beta + cure_second) * live_si
            + net_si,
            on_first * live_ss
            + cure_second * live_ii
            - (on_second + rates.beta + cure_first) * live_is
            + net_is,
            on_first * live_si + on_second * live_is + across - cure_either * live_ii + net_ii,
        )

    def relaxation(self, state: State) -> State:
        rates, (nodes, _, _, live_si, live_is, _) = self.rates, self._split(state)
        force, on_first, on_second = self._forces(nodes, live_si, live_is)
        cure_either = jnp.add(*self.substrate.at_ends(jnp.broadcast_to(rates.delta, nodes.shape)))
        switching = [
            rates.xi * self.model.creation[k] + rates.zeta * self.model.breaking[k] for k in range(3)
        ]
        ends = on_first + on_second + cure_either
        mixed = ends + rates.beta + switching[1]
        return self._join(force + rates.delta, sum(switching), ends, mixed, mixed, ends + switching[2])

    def _forces(self, nodes: Array, live_si: Array, live_is: Array) -> tuple[Array, Array, Array]:
        """The rate of infection of each susceptible node, and of each link's ends from elsewhere."""
        first, second = self.substrate.at_ends(nodes)
        from_second = self.rates.beta * _given(live_si, 1 - first)
        from_first = self.rates.beta * _given(live_is, 1 - second)
        force = self.rates.epsilon + self.substrate.sum_at_nodes(from_second, from_first)
        on_first, on_second = self.substrate.at_ends(force)
        return force, on_first - from_second, on_second - from_first

    def _parts_per_link(self) -> int:
        return 5


CLOSURES: dict[str, type[FirstOrder | Pair]] = {
    "mean_field": FirstOrder,
    "pair": Pair,
    "mean_field_homogeneous": FirstOrder,
    "pair_homogeneous": Pair,
}


def _given(joint: Array, condition: Array) -> Array:
    """A conditional probability that stays bounded where its condition has none, as when all are infected."""
    floor = jnp.abs(joint) / 2 + jnp.finfo(joint.dtype).eps
    return joint / jnp.where(condition > floor, condition, floor)
