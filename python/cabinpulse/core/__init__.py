"""Typed wrappers of the C library. They check arrays and own handles; nothing else imports cffi."""
