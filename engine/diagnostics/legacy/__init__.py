"""Released functions that the verdict no longer uses. They are kept so that programs which call them work."""
