"""The schemes that search the blocks of a partition."""
