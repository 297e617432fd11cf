"""Workers in browser tabs, which run the model in Pyodide and are not trusted."""
