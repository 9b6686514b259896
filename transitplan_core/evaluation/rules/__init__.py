"""The rules of operation. Each compares a whole service day with today's.

Whatever today already breaks is not held against a plan.
"""
