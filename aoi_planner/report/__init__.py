"""Makes the report on a history: the ages against their limits, the breaches, and the flights.

Start at `report.py`.
"""
