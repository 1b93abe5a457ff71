"""Replay on a Dask cluster, in one of two ways.

Where the workers can reach the log and the outputs, they read, group, run and write their own
shares (`sharing` here, `shares` there). Otherwise this machine reads and writes, and the rows
travel inside their tasks (`carrying`). Either way a task can be run again, so the scheduler can
hand a dead worker's tasks to another.
"""
