"""The methods for radios whose gains drift, or whose readings and pilots are noisy."""
