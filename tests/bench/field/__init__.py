"""The parts of field_study.py."""
