"""The versions of the folders that this release writes. A new one needs a migration."""

RUN_FORMAT = 1
BALANCE_FORMAT = 1
SWEEP_FORMAT = 1
