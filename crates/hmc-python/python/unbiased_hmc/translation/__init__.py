"""Translate: from a JAX function to a formula.

A rule takes the recorder, a primitive's operands as arrays of node numbers, and its parameters.
"""
