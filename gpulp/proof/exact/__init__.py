"""Proofs in rational arithmetic. Only `program` makes claims; it checks what the rest finds."""
