"""`transitplan express-local`."""

import click

from transitplan_express_local.cli import days, edit, example, plan, stored, studies

express_local = click.Group(
    "express-local",
    [
        days.day,
        days.try_,
        edit.edit,
        plan.improve,
        plan.plan,
        stored.evaluate,
        stored.apply,
        studies.strategies,
        studies.sites,
        studies.screen,
        example.example,
    ],
    help="Design express/local service for a rail line or network.",
)
