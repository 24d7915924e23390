"""D-optimal partitioning: two groups, with the largest product of their determinants."""

from pmuplace.ddf.partition.solving import fusion_partition, partitioned

__all__ = ["fusion_partition", "partitioned"]
