"""Seeded random portfolios: a library of projects, and blueprints that draw on it."""

from mprh_env.problem.generator.portfolios import PortfolioGenerator

__all__ = ["PortfolioGenerator"]
