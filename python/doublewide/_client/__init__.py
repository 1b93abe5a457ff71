"""What `Client` and `AsyncClient` share.

The logic is written once, as coroutines, and does its waiting through a `Runtime`. The asyncio
runtime really suspends. The blocking one blocks inside its coroutines, so they finish at their
first step, and `blocking.finish` runs them without an event loop.
"""
