"""The data frames of pandas, Polars and Arrow. None of them is imported before it is met.

pandas and Polars have adapters of their own, so that neither needs pyarrow, and so that an index,
a Period and an Enum's order are kept. Any other frame comes through Arrow's C stream interface.
"""
