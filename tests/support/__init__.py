"""What the tests share. Nothing here calls the code that it is used to judge."""
