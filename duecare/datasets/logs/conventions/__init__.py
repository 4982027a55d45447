"""Noticing a convention that a log follows and nobody stated, and naming the lines of rig.yaml that would mend it."""
