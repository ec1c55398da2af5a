"""The checks that hold whatever the target. Findings that are equally grave come in this order."""

# ruff: noqa: I001
import xtram.checks.of_the_run._method
import xtram.checks.of_the_run._solver
import xtram.checks.of_the_run._settling
import xtram.checks.of_the_run._dropped_states
import xtram.checks.of_the_run._traps
import xtram.checks.of_the_run._overlap
import xtram.checks.of_the_run._consistency
