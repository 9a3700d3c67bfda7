def label(x, w):
    return f"{x:>{w}}"
