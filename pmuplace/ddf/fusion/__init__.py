"""The largest principal determinant: data fusion and entropy sampling."""
