"""Tables as people save them: one reader for quotes, rates and trades, which knows nothing of what they are for."""
