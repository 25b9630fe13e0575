"""What the analyses that run several sweeps share."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from gasis_jax.model.checks import checked_seed


def stage_keywords(keywords: Mapping[str, Any], seed: int, stage: int) -> dict[str, Any]:
    """The `keywords` for one of the sweeps, with random numbers and a checkpoint file of its own."""
    entropy = np.random.SeedSequence([checked_seed(seed), stage]).generate_state(1, np.uint64)[0]
    own: dict[str, Any] = {"seed": int(entropy) >> 1}
    if keywords.get("checkpoint") is not None:
        own["checkpoint"] = f"{os.fspath(keywords['checkpoint'])}.{stage}"
    return {**keywords, **own}
