"""What crosses a link: the frames and the messages that carry them."""
