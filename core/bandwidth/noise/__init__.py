"""Stage 3: takes the cleaned spectrum, and returns its `Floor`. No other stage builds one."""
