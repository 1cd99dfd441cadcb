"""The cell view: is this value wrong, given the rest of its row?"""
