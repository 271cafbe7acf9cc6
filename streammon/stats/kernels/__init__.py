"""Helpers for compiled code: the JIT decorator, bit operations and SIMD."""
