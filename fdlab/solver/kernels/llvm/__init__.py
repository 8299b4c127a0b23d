"""Turn trees into machine code, with the LLVM that numba brings."""
