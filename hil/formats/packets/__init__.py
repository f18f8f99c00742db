"""A live run's CCSDS space packets, and the XTCE dictionary that describes them."""
