"""Constraints beyond the paper's. Each checks a plan and states itself to the MILP."""
