"""`profust analyze`: model files in, results and reports out. Nothing on board imports this."""
