"""Getting cells solved: shipping the code, batches, the guard process and clusters."""
