"""The search for an optimal basis. It only proposes: it may cost time or tightness, never truth."""
