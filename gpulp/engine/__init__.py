"""Search, then proof."""
