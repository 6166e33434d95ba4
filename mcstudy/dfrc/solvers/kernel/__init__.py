"""The precoder step, compiled: maximise the sum rate of many chain sets at once.

From the top down: `step` is the Python face, `batches` deals candidates into SIMD lanes, `descent` is the
augmented Lagrangian with L-BFGS, and `merit` joins `rate` and `similarity` into the function it minimises.
`algebra` and `lanes` are the arithmetic underneath, and `compiling` keeps the machine code.
"""
