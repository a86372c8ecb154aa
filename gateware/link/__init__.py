"""The board's end of the serial link, from the UART to the replies."""
