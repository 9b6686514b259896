"""The kinds of file that ridership comes in. Each is read into grids of cells."""
