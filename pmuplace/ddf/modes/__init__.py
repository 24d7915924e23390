"""Generalized entropy sampling: the product of the largest eigenvalues of a principal submatrix."""
