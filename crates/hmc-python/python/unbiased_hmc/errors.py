"""The package's warnings and errors, and the checks of whole-number arguments."""

import operator
import secrets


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


def seed_or_fresh(seed: int | None) -> int:
    return secrets.randbits(63) if seed is None else whole_number("seed", seed, 0, 2**63 - 1)
