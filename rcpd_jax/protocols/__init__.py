"""The base classes that every detector and every confidence sequence derives from."""
