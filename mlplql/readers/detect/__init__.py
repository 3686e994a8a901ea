"""What does the start of an input show it to be? The parsers only carry out what is judged here.

The rule: take what the data proves, and say what was taken. Where the evidence is only suggestive,
go on and warn. In doubt ask, naming the option. An option that was given always wins.
"""
