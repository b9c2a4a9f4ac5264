"""Every input and published table: types, meanings, units and captions."""
