//! The simulator as a master sees it: bytes on a pseudo-terminal or a socket.

mod dk30;
mod line;
mod master;
