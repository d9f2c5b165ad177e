"""The interactive tools of seisdepth. Their public names are those of `seisdepth.widgets`."""
