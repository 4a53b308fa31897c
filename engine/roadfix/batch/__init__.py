"""Recorded tracks in, answers out to any sinks.

Begin with `pipeline`. `reading` fills a spool, `stretches` matches it, and `file_job` does all that for files.
"""
