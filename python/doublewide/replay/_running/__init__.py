"""Running rows of auctions through the engine, here or on a cluster."""
