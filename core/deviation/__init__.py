"""Measures the frequency deviation of analog FM and PM from IQ (ITU-R SM.1268)."""
