"""Argument checks, tables, results, jobs and files. Nothing here knows any statistics."""
