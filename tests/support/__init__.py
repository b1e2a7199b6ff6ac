"""What the tests share: oracles that owe nothing to the product, and test data."""
