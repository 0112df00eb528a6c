"""Two flows whose features appear, merge or leave: the data of `make bench PARTS=hard`."""
