"""Problems and answers."""
