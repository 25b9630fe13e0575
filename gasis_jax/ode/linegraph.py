"""Coupled SIS processes on a graph and on its line graph (Bartesaghi et al. 2023), in O(n + m)."""

from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array

from gasis_jax.ode.substrate import Network, mean
from gasis_jax.ode.system import Observables, State, System, typical_rate

# By the number of infected ends. These two give x and 1 - x at an end that is infected with probability x.
COUPLINGS = {"reinforcing": (0.0, 0.5, 1.0), "penalty": (1.0, 0.5, 0.0)}


class Process(eqx.Module):
    """The rates and the initial probability of one of the two SIS processes."""

    beta: Any
    gamma: Any
    p: Any


class LineGraph(System):
    """A state lists the nodes, then the links."""

    network: Network
    nodes: Process
    links: Process
    reinforcement: Any
    coupling: Any
    weights: Any

    infection_rates: ClassVar[tuple[str, ...]] = ("nodes.beta", "links.beta")

    @property
    def is_small(self) -> bool:
        return False

    def start(self) -> State:
        return self._join(self.nodes.p, self.links.p)

    def velocity(self, state: State) -> State:
        return self._force(state) * (1 - state) - self._join(self.nodes.gamma, self.links.gamma) * state

    def relaxation(self, state: State) -> State:
        return self._force(state) + self._join(self.nodes.gamma, self.links.gamma)

    def pace(self) -> Array:
        return typical_rate(self.nodes.gamma, self.nodes.beta)

    def infection(self, state: State) -> Array:
        return state

    def observe(self, state: State) -> Observables:
        nodes, links = jnp.split(state, [self.network.n_nodes])
        return {"prevalence": mean(nodes), "link_density": mean(links), "nodes": nodes, "links": links}

    def _force(self, state: State) -> State:
        network, e = self.network, self.reinforcement
        nodes, links = jnp.split(state, [network.n_nodes])
        first, second = network.at_ends(nodes)
        channel = self.weights * (e * links + (1 - e) * self.links.p)
        on_nodes = network.sum_at_nodes(channel * second, channel * first)

        # A link's neighbours in the line graph are the other links at its two ends.
        at_first, at_second = network.at_ends(network.sum_at_nodes(links, links))
        first, second = network.at_ends(e * nodes + (1 - e) * self.nodes.p)
        on_links = self._passage(first, second) * (at_first - links)
        on_links += self._passage(second, first) * (at_second - links)
        return self._join(self.nodes.beta * on_nodes, self.links.beta * on_links)

    def _passage(self, near: Array, far: Array) -> Array:
        """The weight with which a link is reached through its `near` end.

        Its mean over the two ends is the expected coupling. A mixed pair's share is divided between its
        infected and its susceptible end as II is to SS, so that a linear rule reads the near end alone.
        """
        ss, si, ii = self.coupling
        share = jnp.where(ss + ii > 0, ii / jnp.where(ss + ii > 0, ss + ii, 1), 0.5)
        mixed = share * near * (1 - far) + (1 - share) * (1 - near) * far
        return ss * (1 - near) * (1 - far) + 2 * si * mixed + ii * near * far

    def _join(self, nodes: Any, links: Any) -> State:
        sizes = self.network.n_nodes, self.network.n_links
        return jnp.concatenate([jnp.broadcast_to(nodes, sizes[0]), jnp.broadcast_to(links, sizes[1])])
