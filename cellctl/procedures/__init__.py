"""Test procedures: generators that the supervisor steps once a tick."""
