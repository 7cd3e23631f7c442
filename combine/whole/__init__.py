"""The schemes whose searchers each see the whole formula."""
