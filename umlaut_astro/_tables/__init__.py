"""Users' tables in, float64 arrays with NaN out; and tables back to files."""
