from xtram._errors import InputError
__version__ = "0.1.0"
