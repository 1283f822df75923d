"""Looking into records and deciding on runs: their signals, their account, and the reviews."""
