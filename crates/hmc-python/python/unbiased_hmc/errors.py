"""The package's warnings and errors, and the checks of its arguments."""

import math
import operator
import os
import secrets
from pathlib import Path
from typing import Any


class SamplingWarning(UserWarning):
    """A reason not to trust the draws."""


class FallbackWarning(UserWarning):
    """The model could not be translated, so it is sampled through JAX's gradient, more slowly."""


class TranslationError(ValueError):
    """A JAX function cannot be turned into the sampler's graph."""


def brief(error: BaseException) -> str:
    """Its kind and its first line."""
    return f"{type(error).__name__}: {next(iter(str(error).strip().splitlines()), '')[:200]}"


def whole_number(name: str, value: int, least: int, most: int = 2**48) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"`{name}` is {value!r}, but it must be a whole number") from None
    if not least <= number <= most:
        raise ValueError(f"`{name}` is {number}, but it must be from {least} to {most:,}")
    return number


def optional_whole_number(name: str, value: int | None, least: int, most: int = 2**48) -> int | None:
    return None if value is None else whole_number(name, value, least, most)


def chain_count(chains: int) -> int:
    return whole_number("chains", chains, 1, 100_000)


def finite_number(name: str, value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(f"`{name}` is {value}, but it must be finite")
    return float(value)


def common_options(
    seed: int | None, draws: int, cores: int | None, output: str | os.PathLike[str] | None, resume: bool
) -> dict[str, Any]:
    """Those of every run, under Rust's names."""
    if resume and (output is None or seed is None):
        raise ValueError(
            "`resume` needs the earlier run's `output` and its `seed`, which heads each of its files"
        )
    return {
        "seed": secrets.randbits(63) if seed is None else whole_number("seed", seed, 0, 2**63 - 1),
        "draws": whole_number("draws", draws, 1),
        "threads": optional_whole_number("cores", cores, 1),
        "output": None if output is None else str(Path(output).absolute()),
        "resumes": bool(resume),
    }
