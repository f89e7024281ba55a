"""What a given ``X`` is, and so how its outputs are solved."""
