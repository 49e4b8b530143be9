"""Users' tables and configs, in. A guess that could change the result is a question, never silent."""
