"""What every layer runs on: kernels, vector rows, threads, the budget, memory and progress."""
