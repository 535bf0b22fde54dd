"""Plain NumPy and SciPy versions, written from the definitions. They import nothing from the package."""
