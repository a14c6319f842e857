"""The compiled operations from which a time step is put together.

Each takes the index of the step first. An array whose first axis is the step may have length one there, and then holds
for all steps. A kernel that goes on with `first, last` works on that range of its rows or bundles, so that threads
can share it. Indices are cast to unsigned where LLVM must know that they do not count from the end.
"""
