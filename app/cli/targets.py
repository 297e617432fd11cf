from simcrew.targets import load

__all__ = ["load"]
