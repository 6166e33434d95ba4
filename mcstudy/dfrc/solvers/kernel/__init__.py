"""The precoder step, compiled: maximise the utility of eight candidates at once.

A pulse is made of J time slots, each with its own beams and its share of the symbols. From the top down:

- `batches` is the entry point. It deals candidates into SIMD lanes, with `layout` and `loading`.
- `descent` is the augmented Lagrangian, and `lbfgs` takes its steps.
- `merit` is the function that they minimise. It joins `beams` (the power constraint), `rate` (who decodes
  what), `utility` (weights, fairness and floors), `distortion` (the real DAC), `covariance` and `figures`.
- `figures` sums one module for each sensing figure: `similarity`, `estimation`, `detection`, `pattern`,
  `target_gain` and `own_figure`. Most see the covariance through `projection`.
- `record` names the numbers that a candidate carries.
- `algebra`, `lanes` and `blocks` are the arithmetic underneath. `compiling` keeps the machine code, and
  `numba_internals` is the only module that touches numba's private parts.
"""
