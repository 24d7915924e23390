"""Records as a pandas data frame. A column has the same type whatever it holds, and also when it is empty."""

import pandas as pd

from pmuplace.report.document import Records


def frame_of(records: Records) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: pd.Series([row.get(name) for row in records.rows], dtype=records.types.get(name, "float64"))
            for name in records.columns
        }
    )
