"""A function of a pytree: a JAX log-density, or any function that returns a value and a gradient."""

import importlib.util
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..layout import Floats
from .target import Target


def _is_array(value: Any) -> bool:
    is_list = isinstance(value, list) and all(isinstance(entry, Real) for entry in value)
    return is_list or isinstance(value, Real) or hasattr(value, "__array__")


class Tree:
    """Names the leaves of a pytree. An array, or a dictionary of arrays, needs no JAX."""

    def __init__(self, example: Any) -> None:
        self._keys, self._structure = None, None
        if _is_array(example):
            self.names = ["x"]
        elif type(example) is dict and all(map(_is_array, example.values())):
            self._keys = list(example)
            self.names = [str(key) for key in example]
        else:
            import jax

            paths, self._structure = jax.tree.flatten_with_path(example, is_leaf=_is_array)
            names = [jax.tree_util.keystr(path, simple=True, separator="_") for path, _ in paths]
            self.names = [f"x_{name}" if name[:1].isdigit() else name for name in names]
        if len(set(self.names)) < len(self.names):
            raise ValueError(f"two leaves of `initvals` would have one name, in {self.names}: rename one")

    def leaves(self, tree: Any) -> dict[str, Any]:
        if self._structure is not None:
            leaves = self._structure.flatten_up_to(tree)
        else:
            leaves = [tree] if self._keys is None else [tree[key] for key in self._keys]
        return dict(zip(self.names, leaves, strict=True))

    def build(self, leaves: Mapping[str, Any]) -> Any:
        if self._structure is not None:
            return self._structure.unflatten(leaves.values())
        return leaves["x"] if self._keys is None else dict(zip(self._keys, leaves.values(), strict=True))


def _is_pair(result: Any) -> bool:
    return isinstance(result, tuple | list) and len(result) == 2


class FunctionTarget(Target):
    def __init__(self, function: Callable[[Any], Any], start: Any) -> None:
        self._function, self._tree = function, Tree(start)
        try:
            leaves = {name: np.asarray(leaf, dtype=float) for name, leaf in self._tree.leaves(start).items()}
        except (TypeError, ValueError) as error:
            raise TypeError(f"`initvals` must hold only numbers and arrays of them: {error}") from None
        super().__init__(leaves, {})
        self.starts = [(None, leaves)]
        if self._returns_gradient():
            self.with_gradient = self._flat_gradient

    def _returns_gradient(self) -> bool:
        if importlib.util.find_spec("jax") is None:
            if _is_pair(self._function(self.arguments(self.centre.copy()))):
                return True
            raise TypeError(
                "without JAX, the function must return a value and a gradient: do so, or install JAX"
            )
        import jax

        with jax.enable_x64(True):
            try:
                result = jax.eval_shape(
                    lambda position: self._function(self.arguments(position)), self.centre
                )
            except Exception as error:
                failure = error
            else:
                if _is_pair(result) or getattr(result, "shape", None) == ():
                    return _is_pair(result)
                raise TypeError(
                    f"the function must return one number, or a value and a gradient, not {result}"
                )
            if _is_pair(self._function(self.arguments(self.centre.copy()))):
                return True
        raise TypeError(
            "JAX cannot trace the function: write it with `jax.numpy`, or return its gradient with its value"
        ) from failure

    def _flat_gradient(self, position: Floats) -> tuple[Any, Floats]:
        value, gradient = self._function(self.arguments(position))
        return value, self.variables.join(self._tree.leaves(gradient))

    def arguments(self, position: Any) -> Any:
        return self._tree.build(self.variables.split(position))

    def density(self, position: Any) -> tuple[Any, list[Any]]:
        return self._function(self.arguments(position)), []
