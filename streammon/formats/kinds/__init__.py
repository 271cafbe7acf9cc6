"""Columns of numbers become series: one module for each kind of data."""
