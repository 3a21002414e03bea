"""The line identifier: users' tables in, the result table out."""
