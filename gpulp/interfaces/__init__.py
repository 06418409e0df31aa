"""gpulp behind the interfaces of other tools. A proof is about the matrices handed over."""
