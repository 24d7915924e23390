"""The grouped bound: linx with a free metric, and the choices within small groups enumerated.

Give each candidate two sets of vectors: its columns of K if it is in, and of I if it is out. The
vectors of a selection S form a square matrix with determinant det K[S, S]. So for every M = L Lᵀ,
Fischer's inequality over the groups gives

    ldet K[S, S] <= ½ ldet M + ½ Σ_groups ldet Gram(L⁻¹ · the group's vectors under S).

Each term depends on one group's pattern of ins and outs alone, and all patterns are tabulated.
"""
