"""The library: one module for each name that `import mdesign` offers."""
