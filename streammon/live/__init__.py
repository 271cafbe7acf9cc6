"""The live path: feeds fill rings, the engine records them and keeps a monitor per source."""
