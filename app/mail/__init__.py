"""E-mail: addresses, single-use links, and the outbox that is sent over SMTP."""
