"""Speed, memory and quality measurements. Run them with `python -m benchmarks`."""
