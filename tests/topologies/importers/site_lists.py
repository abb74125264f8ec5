"""Helpers for the tests of site lists."""


def pair(columns, first, second=None):
    return f"name,x,y,{columns}\na,0,0,{first}\nb,100,0,{first if second is None else second}\n"


def said(imported):
    return "\n".join(imported.summary())
