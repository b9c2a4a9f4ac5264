"""The SQL files: migrations, the views of `history`, and the fixed queries. `dtaflow.warehouse` runs them."""
