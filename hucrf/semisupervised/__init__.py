"""Learning from unlabelled queries, after Celikyilmaz, Hakkani-Tür, Tur and Sarikaya (2013)."""
