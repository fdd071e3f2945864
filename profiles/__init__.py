"""The profiles that ship with sonocal: a folder each."""
