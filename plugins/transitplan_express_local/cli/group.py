"""`transitplan express-local`."""

import click

from transitplan_express_local.cli import example, plan, studies

express_local = click.Group(
    "express-local",
    [plan.plan, plan.evaluate, studies.strategies, studies.sites, studies.screen, example.example],
    help="Design express/local service for a rail line.",
)
