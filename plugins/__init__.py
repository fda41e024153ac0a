"""The detectors that ship with rrdwrap, a package each. They use only its public API.

In a detector's package, __init__.py has its settings, loop.py has the method's steps in order, and
state.pxd lays out what is saved for a series. What several detectors use is in `shared`.

setup.py compiles each module that imports from Cython. In such a module:

- A function is a C function if the module's .pxd declares it for others, or if it has `@cfunc`.
  A C function cannot raise.
- A struct within a struct is declared as an array of one, `History history[1]`. Its name is then
  its address, so `learn(b.history)` and `b.history.slot` both work. Assign it as `b.history[0]`.
- `Sample` and `Scores` are a row of each table: `sample.value`, `out.flag`.
- Casts stay in the .pxd files, behind names such as `head_of(own)` and `whole(number)`.
"""
