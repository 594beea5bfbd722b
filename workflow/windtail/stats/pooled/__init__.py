"""The default fit, which pools the block maxima of all conditions in a turbine state. docs/theory.md describes it.

`fit` sorts the conditions into models. Each `model` has a `regression` of the blocks' mean and scale on the condition,
and a `tail` of the standardised blocks. Both are made of smooth `surfaces`.
"""
