"""Units, kernels, allowed assignments, distributions and their risk. No files, no terminal."""
