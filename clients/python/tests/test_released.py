"""Holds the packages to the public names of each release. Run as a script, it prints the listing of a new one."""

import inspect
from pathlib import Path

import kappa
import kappa_client

LISTINGS = Path(__file__).parents[3] / "testdata/api/python"


def facts_of_function(name, function):
    """A caller may rely on each parameter's name, on its place, and on its having a default."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{name} takes {parameter.kind.description} arguments"
            continue
        yield f"{name} takes {parameter.name}"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} in place {place}"
        if parameter.default is not parameter.empty:
            yield f"{name} can do without {parameter.name}"


def facts_of_class(name, cls):
    for base in cls.__mro__[1:-1]:
        yield f"{name} is a {base.__name__}"
    for member, value in inspect.getmembers(cls):
        is_special = member.startswith("__") and inspect.isfunction(value)
        if member.startswith("_") and not is_special or hasattr(Exception, member) and not is_special:
            continue
        yield f"{name}.{member} exists"
        if inspect.isfunction(value):
            yield from facts_of_function(f"{name}.{member}", value)


def facts():
    for package in (kappa, kappa_client):
        for public in package.__all__:
            name, value = f"{package.__name__}.{public}", getattr(package, public)
            yield f"{name} exists"
            yield from (facts_of_class if inspect.isclass(value) else facts_of_function)(name, value)


def test_the_released_names_still_hold():
    released = {fact for listing in LISTINGS.glob("*.txt") for fact in listing.read_text().splitlines()}
    assert "kappa.analyze exists" in released
    assert released - set(facts()) == set()


if __name__ == "__main__":
    print(*facts(), sep="\n")
