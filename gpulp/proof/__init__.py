"""A model and a proposal in, a claim out. The proposal may be anything; the claim is true.

Each class named `...Claims` is the record of one problem. A search calls its `by_...` methods with
multipliers, bases, points or boxes, and reads off what is proven. It has no other way to write.
"""
